using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// A check for the certificate: an error that should be zero. The certificate takes its largest absolute entry at each
/// state, and then the statistic of those across the domain.
/// </summary>
public sealed record Requirement(
    string Name, Tensor Error, double Limit, string Description, Statistic Statistic = Statistic.Max)
{
    internal Coverage Over { get; init; } = Coverage.Domain;

    internal Port Port => new(Name, Tensor.Abs(Error).Largest(), "", Description);

    internal CheckRule Rule => new(Name, Description, Name, Statistic, Over, Limit);
}
