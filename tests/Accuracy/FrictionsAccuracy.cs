using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Compares the exported graphs of a frictions bundle with the classical solution.</summary>
internal static class FrictionsAccuracy
{
    /// <summary>For sigma = 0: consumption at rest, and the path after 5% of capital is destroyed.</summary>
    public static IEnumerable<Measurement> WithoutRisk(Bundle bundle)
    {
        ReferenceRow[] rows = [.. Repository.Reference("frictions_policy").Where(row => row["a"] is >= 0.5 and <= 10)];
        yield return Measurement.Relative("c", new[] { "c_low", "c_high" }.Index().SelectMany(labour => bundle
            .Evaluate(
                new(("a", [.. rows.Select(row => row["a"])]), ("high", [.. rows.Select(_ => (double)labour.Index)])))
            .Table["c"].Zip(rows.Select(row => row[labour.Item]))), 3e-4);

        (double capital, double debt) = (bundle.Results["K"].Value, bundle.Results["B"].Value);
        (Table path, ReferenceRow[] dates) = AfterTheLoss(bundle);
        yield return Measurement.Absolute(
            "K's deviation", dates.Select(row => (path["K"][(int)row["t"]] - capital, row["dK"])), 2e-3);
        yield return Measurement.Absolute(
            "B's deviation", dates.Select(row => (path["B"][(int)row["t"]] - debt, row["dB"])), 5e-3);
    }

    /// <summary>For sigma = 0: the households' consumption along that path.</summary>
    public static Measurement Displaced(Bundle bundle)
    {
        const double AtRest = 1.126954;
        (Table path, ReferenceRow[] dates) = AfterTheLoss(bundle);
        return Measurement.Relative(
            "C after a loss of 5%", dates.Select(row => (path["C"][(int)row["t"]], AtRest + row["dC"])), 3e-4);
    }

    /// <summary>
    /// Huang's experiment: the largest relative gap in c between the steady distribution and another with the same B
    /// and N, in which a tenth of households have nothing or in which all are drawn 30% of the way to the mean. It has
    /// no limit.
    /// </summary>
    public static IEnumerable<Measurement> SameDebt(Bundle bundle)
    {
        double[] nodes = bundle.Manifest.Agents!.Grid;
        double[] masses = bundle.Manifest.DefaultState[Ports.Distribution].Entries;
        double debt = bundle.Results["B"].Value;
        Table points =
            new(("a", [0.1, 0.5, 1, 2, 5, 10, 0.1, 0.5, 1, 2, 5, 10]), ("high", [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]));
        yield return Gap("gap in c, a tenth with nothing", a => [(0, 0.1), (a / 0.9, 0.9)]);
        yield return Gap("gap in c, 30% more equal", a => [(0.7 * a + 0.3 * debt, 1)]);

        Measurement Gap(string name, Func<double, (double Wealth, double Share)[]> move)
        {
            var rows = masses.SelectMany((mass, i) => move(nodes[i % nodes.Length])
                .Select(part => (part.Wealth, High: (double)(i / nodes.Length),
                    Mass: part.Share * Math.Max(mass, 0)))).ToArray();
            Table start = new(
                ("a", [.. rows.Select(x => x.Wealth)]),
                ("high", [.. rows.Select(x => x.High)]),
                ("mass", [.. rows.Select(x => x.Mass)]));
            return Measurement.Relative(
                name, bundle.Evaluate(points, start).Table["c"].Zip(bundle.Evaluate(points).Table["c"]),
                double.PositiveInfinity);
        }
    }

    private static (Table Path, ReferenceRow[] Truth) AfterTheLoss(Bundle bundle)
    {
        double netWorth = 0.95 * bundle.Results["K"].Value - bundle.Results["B"].Value;
        using Scratch scratch = new();
        SimulationSettings loss =
            new() { Agents = 0, Years = 20, Set = new Dictionary<string, double> { ["N"] = netWorth } };
        return (
            bundle.Simulate(scratch.Root, loss).ReadAggregates(),
            [.. Repository.Reference("frictions_transition").Where(row => row["t"] <= 20)]);
    }
}
