using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// An error for the certificate. It takes the largest entry at each state, and a statistic of those across the domain.
/// </summary>
public sealed record Requirement(
    string Name, Tensor Error, double Limit, string Description, Statistic Statistic = Statistic.Max)
{
    internal Coverage Over { get; init; } = Coverage.Domain;

    internal Port Port => new(Name, Tensor.Abs(Error).Largest(), "", Description);

    internal CheckRule Rule => new(Name, Description, Name, Statistic, Over, Limit);
}
