using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>What the exported graphs of a bundle measured on states that training never saw.</summary>
public sealed class Certificate
{
    [JsonConstructor]
    internal Certificate(IReadOnlyList<Check> checks) => Checks = checks;

    /// <summary>Whether every check passed.</summary>
    public bool Certified => Checks.Count > 0 && Checks.All(check => check.Passed);

    /// <summary>Each error beside its limit.</summary>
    public IReadOnlyList<Check> Checks { get; }

    /// <summary>The fingerprint of the manifest, which guards it as it guards the other files.</summary>
    [JsonInclude]
    internal string Subject { get; init; } = "";

    /// <summary>One hash of the graphs that were measured.</summary>
    [JsonInclude]
    internal string Graphs { get; init; } = "";

    /// <summary>The check that is furthest over its limit.</summary>
    internal Check Worst => Checks.MaxBy(check => check.Ratio)!;

    internal Check? Failed(Func<string, bool> byName) =>
        Checks.Where(check => !check.Passed && byName(check.Name)).MaxBy(check => check.Ratio);

    internal string Failures => string.Join(
        ", ", Checks.Where(check => !check.Passed)
            .Select(check => $"{check.Name} is {check.Value:0.0e0} (limit {check.Limit:0.0e0})"));
}

/// <summary>One line of a certificate.</summary>
/// <param name="Name">A short name.</param>
/// <param name="Value">The measured error. <see cref="double.MaxValue"/> stands for one that is not a number.</param>
/// <param name="Limit">The most that passes.</param>
/// <param name="Description">What is measured, and in which units.</param>
public sealed record Check(string Name, double Value, double Limit, string Description)
{
    /// <summary>Whether the error is within its limit.</summary>
    public bool Passed => Value <= Limit;

    /// <summary>The error over its limit. Failing a limit of zero counts as 2.</summary>
    internal double Ratio => Limit > 0 ? Math.Min(Value / Limit, double.MaxValue) : Passed ? 0 : 2;
}
