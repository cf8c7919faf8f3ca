namespace Ergodic.Runtime;

/// <summary>A series after some transforms, such as hp_log_Y.</summary>
/// <param name="Name">The series' name, after the prefix of each transform.</param>
/// <param name="Series">The series' place in the sample.</param>
/// <param name="Transforms">In the order in which they apply, which is from the right in the name.</param>
internal sealed record Term(string Name, int Series, Transform[] Transforms)
{
    /// <summary>Whether its meaning changes with the time between observations.</summary>
    public bool DependsOnFrequency => Transforms.Any(transform => transform is not Logarithm);

    public Term Then(string prefix, Transform transform) => new($"{prefix}_{Name}", Series, [.. Transforms, transform]);
}

/// <summary>Observations at even intervals: for each unit, each series by date, with NaN where there is none.</summary>
/// <param name="units">The observations.</param>
/// <param name="every">The years between dates.</param>
/// <param name="weights">The survey weights by unit and date, if they are not all alike.</param>
internal sealed class Observations(double[][][] units, double every, double[][]? weights = null)
{
    private readonly Dictionary<string, double[][]> terms = [];

    public double[][][] Units => units;

    public double Every => every;

    public double[][]? Weights => weights;

    /// <summary>A term by unit and date.</summary>
    public double[][] this[Term term] => terms.GetValueOrDefault(term.Name) ?? (terms[term.Name] = Compute(term));

    public double Weight(int unit, int date) => weights?[unit][date] ?? 1;

    private double[][] Compute(Term term) =>
        Array.ConvertAll(units, unit => Transform.Chain(term.Transforms, unit[term.Series], every));
}
