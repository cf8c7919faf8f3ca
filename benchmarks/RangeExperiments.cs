using System.Diagnostics;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>Solutions over ranges of parameters, and the estimates that they give.</summary>
internal static class RangeExperiments
{
    // The seconds that a run may take.
    private const double Budget = 900;

    private const int Samples = 400;

    public static IEnumerable<Experiment> All() =>
    [
        new("brusan", "--range a=0.09:0.118 --range sigma=0.015:0.04", Budget, PinnAccuracy.BrusanOverBox),
        new("krusell", "--range sigma=0.01:0.04 --range rho=0.03:0.05", Budget,
            bundle =>
                [.. AgainstSeparateSolutions(bundle), .. RecoveryOfParameters(bundle), .. CoverageInPanels(bundle)]),
        new("dividend", InferenceAccuracy.Options, Budget,
            bundle => [.. Coverage(bundle, 0.1), .. Coverage(bundle, 0.5)]),
    ];

    private static IEnumerable<Measurement> Coverage(Bundle bundle, double kappa) =>
        InferenceAccuracy.OfSeries(bundle, kappa, Samples, new() { Dt = 0.125 }).Measurements($"kappa {kappa}");

    private static IEnumerable<Measurement> CoverageInPanels(Bundle bundle) =>
        InferenceAccuracy.OfRotatingPanel(bundle, Samples, new() { Economies = 4, Replicas = 100 })
            .Measurements("rotating panel");

    // Consumption at each economy's own steady state, and with 15% less capital, against a solution at those parameters
    // alone.
    private static IEnumerable<Measurement> AgainstSeparateSolutions(Bundle ranged)
    {
        using Scratch scratch = new();
        double[] levels = [-2.4, -2, -1, 0, 2, 5, 10, 20, 40, 80];
        double[] wealth = [.. levels, .. levels];
        double[] employed = [.. levels.Select(_ => 0.0), .. levels.Select(_ => 1.0)];
        double[] ForAll(double value) => [.. wealth.Select(_ => value)];
        Table agents = new(("x", wealth), ("employed", employed));
        foreach ((double sigma, double rho) in new[] { (0.04, 0.03), (0.01, 0.05), (0.03, 0.044) })
        {
            Tool.Train("krusell", "--set", $"sigma={sigma}", "--set", $"rho={rho}", "--out", scratch["alone"]);
            using Bundle alone = Bundle.Open(scratch["alone"]);
            Table agentsAndParameters =
                new(("x", wealth), ("employed", employed), ("sigma", ForAll(sigma)), ("rho", ForAll(rho)));
            Table?[] starts = [null, PoorerStart(alone.Manifest)];
            var pairs = starts.SelectMany(start =>
                ranged.Evaluate(agentsAndParameters, start).Table["c"].Zip(alone.Evaluate(agents, start).Table["c"]));
            yield return Measurement.Relative($"c at sigma = {sigma}, rho = {rho}", pairs, 1e-3);
        }
    }

    // The steady state's distribution, shrunk towards the borrowing limit.
    private static Table PoorerStart(Manifest manifest)
    {
        double[] grid = manifest.Agents!.Grid, masses = manifest.DefaultState[Ports.Distribution].Entries;
        return new(
            ("x", [.. grid.Concat(grid).Select(node => grid[0] + 0.87 * (node - grid[0]))]),
            ("employed", [.. masses.Select((_, i) => (double)(i / grid.Length))]),
            ("mass", [.. masses.Select(mass => Math.Max(mass, 0))]));
    }

    // Fifty years of quarterly data from the bundle itself.
    private static IEnumerable<Measurement> RecoveryOfParameters(Bundle bundle)
    {
        using Scratch scratch = new();
        Dictionary<string, double> truth = new() { ["sigma"] = 0.03, ["rho"] = 0.036 };
        bundle.Simulate(scratch["run"], new() { Agents = 0, Years = 50, Every = 0.25, BurnIn = 20, Set = truth });
        var clock = Stopwatch.StartNew();
        Estimation found = bundle.Estimate(new()
        {
            Data = scratch["run/aggregates"],
            Moments = scratch.Write("m.toml", "moments = ['sd_growth_Y', 'mean_r']"),
        });
        return [new("seconds to estimate", clock.Elapsed.TotalSeconds, 60), .. found.Parameters.Select(Distance)];

        Measurement Distance(ParameterEstimate estimate)
        {
            double standardErrors = Math.Abs(estimate.Value - truth[estimate.Name]) / estimate.StandardError;
            return new($"{estimate.Name}, in standard errors", standardErrors, Limit: 3);
        }
    }
}
