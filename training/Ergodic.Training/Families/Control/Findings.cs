using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// The Monte Carlo results of a <see cref="ControlModel"/>: what its exported graphs give at the start, and on paths
/// that training never saw.
/// </summary>
public sealed class Findings
{
    private readonly IReadOnlyDictionary<string, Average[]> means;
    private readonly Table start;

    internal Findings(Solution solution, ControlRecipe recipe, SolverContext context, Findings? refined)
    {
        Provenance blank = new("", "", new Dictionary<string, Numbers>(), 0, "");
        using Bundle bundle = BundleWriter.Draft(context.Box.Extend(solution), blank, out _);

        // Training's own draws have keys from 0 up.
        RandomKey fresh = context.Key[-1];
        means = FreshPaths.Measure(bundle, recipe.FreshPaths, fresh, recipe.ControlVariates, new(context.Threads));
        start = bundle.Evaluate(new((Ports.Time, [0]))).Table;
        Refined = refined;
    }

    /// <summary>The same for <see cref="ControlModel.Refined"/>, if that was solved.</summary>
    public Findings? Refined { get; }

    /// <summary>The largest standard error, in any period, of the realised less the fitted value.</summary>
    internal double ValueNoise => means[ControlExport.ValueGap].Max(period => period.Error);

    /// <summary>The mean of one of <see cref="ControlModel.Statistics"/>.</summary>
    public double Mean(string statistic) => means[statistic][0].Mean;

    /// <summary>The standard error of that.</summary>
    public double Error(string statistic) => means[statistic][0].Error;

    /// <summary>An output at the first date and state.</summary>
    public double AtStart(string column) => start[column][0];
}
