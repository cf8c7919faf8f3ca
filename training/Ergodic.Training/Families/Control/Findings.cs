using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// What a <see cref="ControlModel"/>'s exported graphs give: at the start, and on paths that training never saw.
/// </summary>
public sealed class Findings
{
    private readonly IReadOnlyDictionary<string, Average[]> means;
    private readonly Table start;

    internal Findings(Solution solution, ControlRecipe recipe, SolverContext context, Findings? refined)
    {
        using Bundle bundle = BundleWriter.Draft(
            context.Box.Extend(solution), new("", "", new Dictionary<string, Numbers>(), 0, ""), out _);
        means = FreshPaths.Measure(bundle, recipe.FreshPaths, context.Key[-1], recipe.ControlVariates, new(context.Threads));
        start = bundle.Evaluate(new((Ports.Time, [0]))).Table;
        Refined = refined;
    }

    /// <summary>The same for <see cref="ControlModel.Refined"/>, if that was solved.</summary>
    public Findings? Refined { get; }

    /// <summary>The largest standard error, in any period, of the gap between what is realised and the value network.</summary>
    internal double Noise => means[ControlExport.ValueGap].Max(x => x.Error);

    /// <summary>The mean of one of <see cref="ControlModel.Statistics"/>.</summary>
    public double Mean(string statistic) => means[statistic][0].Mean;

    /// <summary>The standard error of that.</summary>
    public double Error(string statistic) => means[statistic][0].Error;

    /// <summary>An output at the first date and state.</summary>
    public double AtStart(string column) => start[column][0];
}
