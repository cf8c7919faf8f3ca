using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Compares the exported graphs of an otc bundle, at the default parameters, with the classical solution.
/// </summary>
internal static class OtcAccuracy
{
    public static IEnumerable<Measurement> TwoRegimes(Bundle bundle)
    {
        string rates = bundle.Parameters["printed"].Value == 1 ? "printed" : "consistent";
        List<(double, double)> levels = [], shapes = [], gaps = [], values = [];
        var states =
            Repository.Reference("otc_two_regimes").Where(row => row.Text["rates"] == rates).GroupBy(row => row["m"]);
        foreach (var state in states)
        {
            ReferenceRow[] rows = [.. state];
            Table? start = state.Key == -0.375 ? null : Shifted(bundle, state.Key + 0.375);
            Table[] regimes = [.. Enumerable.Range(0, 2).Select(regime => bundle.Evaluate(
                new(("rho", [.. rows.Select(row => row["rho"])]), ("regime", [.. rows.Select(_ => (double)regime)])),
                start).Table)];
            int anchor = Array.FindIndex(rows, row => row["rho"] == -0.25);
            foreach ((int regime, Table table) in regimes.Index())
            {
                double[] truth = [.. rows.Select(row => row[$"R_regime{regime}"])];
                levels.AddRange(table["R"].Zip(truth));
                shapes.AddRange(
                    table["R"].Zip(truth, (value, exact) => (value - table["R"][anchor], exact - truth[anchor])));
                values.AddRange(table["a0"].Zip(rows.Select(row => row["a0"])));
            }
            gaps.AddRange(
                rows.Select(
                    (row, i) => (regimes[0]["R"][i] - regimes[1]["R"][i], row["R_regime0"] - row["R_regime1"])));
        }
        yield return Measurement.Absolute("level of R", levels, 0.01);
        yield return Measurement.Absolute("shape of R", shapes, 5e-4);
        yield return Measurement.Relative("regime gap", gaps, 0.02);
        yield return Measurement.Absolute("a0", values, 0.02);
        ReferenceRow trade = Repository.Reference("otc_trade").First(row => row.Text["rates"] == rates);
        yield return Measurement.Relative("volume", [(bundle.Results["volume"].Value, trade["volume"])], 0.01);
    }

    // In the long run the regimes only move the whole distribution sideways.
    private static Table Shifted(Bundle bundle, double shift)
    {
        double[] nodes = bundle.Manifest.Agents!.Grid;
        double[] masses = bundle.Manifest.DefaultState[Ports.Distribution].Entries;
        return new(
            ("rho", [.. masses.Select((_, i) => Math.Clamp(nodes[i % nodes.Length] + shift, -1, 1))]),
            ("owner", [.. masses.Select((_, i) => (double)(i / nodes.Length))]),
            ("mass", [.. masses.Select(mass => Math.Max(mass, 0))]));
    }
}
