using System.Diagnostics;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>Solutions over ranges of parameters, and the estimates that they give.</summary>
internal static class RangeExperiments
{
    public static IEnumerable<Experiment> All() =>
    [
        new("brusan", "--range a=0.09:0.118 --range sigma=0.015:0.04", 900, PinnAccuracy.BrusanOverBox),
        new("krusell", "--range sigma=0.01:0.04 --range rho=0.03:0.05", 900,
            bundle => [.. Separate(bundle), .. Recovered(bundle)]),
        new("dividend", InferenceAccuracy.Options, 900, InferenceAccuracy.Coverage),
    ];

    // Consumption at each economy's own steady state, and with 15% less capital, against a solution at those parameters alone.
    private static IEnumerable<Measurement> Separate(Bundle ranged)
    {
        using Scratch scratch = new();
        double[] x = [-2.4, -2, -1, 0, 2, 5, 10, 20, 40, 80];
        (string, double[])[] agents = [("x", [.. x, .. x]), ("employed", [.. x.Select(_ => 0.0), .. x.Select(_ => 1.0)])];
        foreach ((double sigma, double rho) in new[] { (0.04, 0.03), (0.01, 0.05), (0.03, 0.044) })
        {
            Tool.Train("krusell", "--set", $"sigma={sigma}", "--set", $"rho={rho}", "--out", scratch["alone"]);
            using Bundle alone = Bundle.Open(scratch["alone"]);
            double[] grid = alone.Manifest.Agents!.Grid, masses = alone.Manifest.DefaultState[Ports.Distribution].Entries;
            Table poorer = new(
                ("x", [.. grid.Concat(grid).Select(node => grid[0] + 0.87 * (node - grid[0]))]),
                ("employed", [.. masses.Select((_, i) => (double)(i / grid.Length))]),
                ("mass", [.. masses.Select(mass => Math.Max(mass, 0))]));
            double[] ForAll(double value) => [.. agents[0].Item2.Select(_ => value)];
            Table with = new([.. agents, ("sigma", ForAll(sigma)), ("rho", ForAll(rho))]);
            yield return Measurement.Relative(
                $"c at sigma = {sigma}, rho = {rho}",
                new[] { null, poorer }.SelectMany(start =>
                    ranged.Evaluate(with, start).Table["c"].Zip(alone.Evaluate(new(agents), start).Table["c"])),
                1e-3);
        }
    }

    // Fifty years of quarterly data from the bundle itself.
    private static IEnumerable<Measurement> Recovered(Bundle bundle)
    {
        using Scratch scratch = new();
        Dictionary<string, double> truth = new() { ["sigma"] = 0.03, ["rho"] = 0.036 };
        bundle.Simulate(scratch["run"], new() { Agents = 0, Years = 50, Every = 0.25, BurnIn = 20, Set = truth });
        var clock = Stopwatch.StartNew();
        Estimation found = bundle.Estimate(new()
        {
            Data = scratch["run/aggregates"], Moments = scratch.Write("m.toml", "moments = ['sd_growth_Y', 'mean_r']"),
        });
        return
        [
            new("seconds to estimate", clock.Elapsed.TotalSeconds, 60),
            .. found.Parameters.Select(x =>
                new Measurement($"{x.Name}, in standard errors", Math.Abs(x.Value - truth[x.Name]) / x.StandardError, 3)),
        ];
    }
}
