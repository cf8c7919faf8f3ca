using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Compares the interest rate of tests/cases/Huggett.cs with classical perfect-foresight paths.</summary>
internal static class HuggettAccuracy
{
    /// <summary>The rate's mean between the reference's dates, which is off the steady state by up to 1e-2.</summary>
    public static IEnumerable<Measurement> Paths(Bundle bundle, double limit)
    {
        double[] nodes = bundle.Manifest.Agents!.Grid;
        double[] masses = bundle.Manifest.DefaultState[Ports.Distribution].Entries;
        foreach (var path in Repository.Reference("huggett_paths").GroupBy(row => (Z: row["z"], Factor: row["factor"])))
        {
            Table scaled = new(
                ("a", [.. masses.Select((_, i) => path.Key.Factor * nodes[i % nodes.Length])]),
                ("high", [.. masses.Select((_, i) => (double)(i / nodes.Length))]),
                ("mass", [.. masses.Select(mass => Math.Max(mass, 0))]));
            SimulationSettings settings = new()
            {
                Agents = 0, Years = path.Max(row => row["t"]), Every = bundle.Manifest.Step, NoShocks = true,
                Start = path.Key.Factor == 1 ? null : scaled,
                Set = new Dictionary<string, double> { ["z"] = path.Key.Z },
            };
            using Scratch scratch = new();
            double[] rates = [.. bundle.Simulate(scratch["run"], settings).ReadAggregates()["rate"]];

            int[] ends = [0, .. path.Select(row => (int)Math.Round(row["t"] / bundle.Manifest.Step))];
            IEnumerable<double> means = ends.Zip(ends.Skip(1), (from, to) => rates[from..to].Average());
            yield return Measurement.Absolute(
                $"rate from z = {path.Key.Z} and bonds times {path.Key.Factor}",
                means.Zip(path.Select(row => row["rate"])), limit);
        }
    }
}
