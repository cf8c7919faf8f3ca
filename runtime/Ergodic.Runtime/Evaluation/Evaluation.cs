namespace Ergodic.Runtime;

/// <summary>A bundle's outputs at some points.</summary>
/// <param name="Table">
/// One row a point: the inputs, then the outputs of the policy, value and volatility graphs.
/// </param>
/// <param name="Domain">How many points lay outside the trained domain.</param>
/// <param name="Warnings">That, and anything else that a user should hear, in words.</param>
public sealed record Evaluation(Table Table, DomainReport Domain, IReadOnlyList<string> Warnings);
