using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Compares the exported graphs of the finite-horizon models with classical solutions of named cases.
/// </summary>
internal static class ControlAccuracy
{
    public const string StandardHeat = "Phi_T=[0.943,0.010,0.0048,0.9952]";

    /// <summary>The arguments of ergodic-train that give a case.</summary>
    public static string Options(string table, string name) => string.Join(' ', Case(table, name).Text["options"]
        .Replace("Phi_T=standard", StandardHeat).Split(' ', StringSplitOptions.RemoveEmptyEntries)
        .Select(pair => $"--set {pair}"));

    /// <summary>The same for a case of growth_risky.csv, whose arrays have semicolons.</summary>
    public static string RiskyOptions(string name) => string.Join(' ', RiskyRows(name)[0].Text["options"]
        .Replace(';', ',').Split(' ').Select(pair => $"--set {pair}"));

    public static IEnumerable<Measurement> Hjb(Bundle bundle, string name = "default")
    {
        ReferenceRow truth = Case("hjb", name);
        yield return Measurement.Absolute("y", [(bundle.Results["y"].Value, truth["y"])], 2e-4);
        yield return new("loss over its floor, less 1", bundle.Results["loss"].Value / truth["loss"] - 1, 0.15);
        yield return Measurement.Absolute("u", [(bundle.Results["u"].Value, truth["u"])], 3e-4);
        double errorInU = Math.Abs(bundle.Results["u"].Value - truth["u"]);
        yield return new("the error in u over u_error", errorInU / bundle.Results["u_error"].Value, 1);
    }

    public static IEnumerable<Measurement> Heston(Bundle bundle, string name = "default")
    {
        (ReferenceRow truth, double y0) = (Case("heston", name), bundle.Parameters["y0"].Value);
        Table start = bundle.Evaluate(new(("t", [0]), ("y", [y0]))).Table;
        double factor = bundle.Parameters["inverse"].Value == 1 ? y0 : 1;
        yield return Measurement.Relative("g", [(start["g"][0], truth["g"])], 2e-4);
        yield return Measurement.Relative("g_y", [(start["g_y"][0], truth["g_y"])], 0.02);
        yield return Measurement.Relative("pi", [(start["pi"][0], factor * truth["pi"])], 2e-3);
        if (name is not ("default" or "psi0.5" or "psi1" or "psi1.5")) yield break;

        ReferenceRow[] rows =
            [.. Repository.Reference("heston_g").Where(row => row["psi"] == bundle.Parameters["psi"].Value)];
        Table grid =
            bundle.Evaluate(new(("t", [.. rows.Select(row => row["t"])]), ("y", [.. rows.Select(row => row["y"])])))
                .Table;
        yield return Measurement.Relative("g over t and y", grid["g"].Zip(rows.Select(row => row["g"])), 2e-4);
        yield return Measurement.Relative(
            "g_y over t and y", grid["g_y"].Zip(rows.Select(row => row["g_y"])), double.PositiveInfinity);
    }

    /// <summary>
    /// With logarithmic utility and full depreciation, at any parameters: Long and Plosser's recursion.
    /// </summary>
    public static IEnumerable<Measurement> LongPlosser(Bundle bundle)
    {
        int periods = (int)bundle.Parameters["T"].Value, n = bundle.Manifest.Variables["Y"].Shape[0];
        double Entry(string name, int i) =>
            bundle.Parameters[name].Values is [double only] ? only : bundle.Parameters[name].Values[i];
        int[] goods = [.. Enumerable.Range(0, n)];
        double A(int i, int j) => j < n ? Entry("A", i * n + j) : 1 - goods.Sum(k => Entry("A", i * n + k));
        double beta = Entry("beta", 0), constant = 0;
        double[] gamma = new double[n + 1], weights = [.. goods.Select(j => Entry("theta", j)), Entry("theta0", 0)];
        List<(double, double)> shares = [];
        for (int t = periods - 1; t >= 0; t--)
        {
            double[] later = gamma;
            gamma = [.. weights.Select((weight, j) => weight + beta * goods.Sum(i => later[i] * A(i, j)))];
            constant = beta * (constant + goods.Sum(i => later[i] * Entry("shock_mean", i)))
                + gamma[n] * Math.Log(Entry("H", 0))
                + weights.Select((weight, j) => goods.Select(i => beta * later[i] * A(i, j)).Append(weight)
                    .Where(use => use > 0).Sum(use => use * Math.Log(use / gamma[j]))).Sum();
        }

        // The shares along simulated paths, at the states that the economy visits.
        using Scratch scratch = new();
        Table paths = bundle.Simulate(scratch["run"], new() { Economies = 8 }).ReadAggregates();
        double[] ahead = new double[n];
        for (int t = periods - 1; t >= 0; t--)
        {
            double[] later = ahead;
            ahead = [.. goods.Select(j => weights[j] + beta * goods.Sum(i => later[i] * A(i, j)))];
            shares.AddRange(
                from row in Enumerable.Range(0, paths.RowCount).Where(row => paths["t"][row] == t)
                from j in goods
                select (paths[$"c_{j + 1}"][row] / paths[$"Y_{j + 1}"][row], weights[j] / ahead[j]));
        }
        double optimum = constant + goods.Sum(j => gamma[j] * Math.Log(Entry("Y0", j)));
        yield return Measurement.Absolute("value", [(bundle.Results["value"].Value, optimum)], 1e-3);
        yield return Measurement.Relative("consumption shares", shares, 0.01);

        const double Richer = 1.7;
        Table richer = new([("t", [0]), .. goods.Select(j => ($"Y_{j + 1}", new[] { Richer * Entry("Y0", j) }))]);
        double there = optimum + goods.Sum(j => gamma[j]) * Math.Log(Richer);
        yield return Measurement.Absolute(
            "value at 1.7 times the stocks", [(bundle.Evaluate(richer).Table["value"][0], there)], 0.05);
    }

    public static IEnumerable<Measurement> Growth(Bundle bundle, string name = "crra")
    {
        ReferenceRow truth = Case("growth", name);
        Table start = bundle.Evaluate(new(("t", [0]))).Table;
        yield return Measurement.Absolute("value", [(bundle.Results["value"].Value, truth["value"])], 1e-3);
        yield return Measurement.Relative(
            "consumption shares",
            Enumerable.Range(1, 6).Select(j => (start[$"c_{j}"][0] / start[$"Y_{j}"][0], truth[$"c_{j}"])), 0.01);
    }

    /// <summary>
    /// With shocks and curvature, against backward induction: at the start, and at three later states.
    /// </summary>
    public static IEnumerable<Measurement> RiskyGrowth(Bundle bundle, string name)
    {
        ReferenceRow[] rows = RiskyRows(name);
        int[] goods = [.. Enumerable.Range(1, bundle.Manifest.Variables["Y"].Shape[0])];
        IEnumerable<string> inputs = goods.Select(j => $"Y_{j}").Prepend("t");
        Table at =
            bundle.Evaluate(new(inputs.Select(input => (input, rows.Select(row => row[input]).ToArray())))).Table;
        IEnumerable<(double, double)> shares =
            from j in goods
            from row in rows.Index()
            select (at[$"c_{j}"][row.Index] / row.Item[$"Y_{j}"], row.Item[$"c_{j}"]);
        yield return Measurement.Relative("consumption shares", shares, 0.02);
        yield return Measurement.Relative("leisure", at["Z"].Zip(rows.Select(row => row["Z"])), 0.05);

        double noise = 3 * bundle.Results["value_se"].Value;
        yield return Measurement.Absolute(
            "value", [(bundle.Results["value"].Value, rows[0]["value"])], 1e-3 * Math.Abs(rows[0]["value"]) + noise);
    }

    /// <summary>Without shocks. The limit on the value is 1 at the defaults, and in proportion elsewhere.</summary>
    public static IEnumerable<Measurement> Dice(Bundle bundle, string name = "paper")
    {
        ReferenceRow truth = Case("dsice", name);
        yield return Measurement.Absolute(
            "value", [(bundle.Results["value"].Value, truth["value"])], Math.Abs(truth["value"]) / 399_614);
        foreach (string result in new[] { "mu_0", "scc_0" })
            yield return Measurement.Relative(result, [(bundle.Results[result].Value, truth[result])], 5e-3);
        if (name != "paper") yield break;

        using Scratch scratch = new();
        Table path = bundle.Simulate(scratch["run"], new() { Years = 300 }).ReadAggregates();
        yield return Measurement.Relative(
            "scc over 300 years", path["scc"].Zip(Repository.Reference("dice_path_paper").Select(row => row["scc"])),
            0.02);
    }

    /// <summary>With shocks, against the best policy known for the paper's heat matrix or the standard one.</summary>
    public static IEnumerable<Measurement> Dsice(Bundle bundle)
    {
        (double best, double mu) =
            bundle.Parameters["Phi_T"].Values[0] == 0.9482 ? (409_499.7, 0.268) : (409_774.4, 0.249);
        yield return new("value below the best known", best - bundle.Results["value"].Value, 49.7);
        yield return new("its standard error", bundle.Results["value_se"].Value, 15);
        yield return Measurement.Relative("mu_0", [(bundle.Results["mu_0"].Value, mu)], 0.02);
    }

    private static ReferenceRow[] RiskyRows(string name) =>
        [.. Repository.Reference("growth_risky").Where(row => row.Text["case"] == name)];

    private static ReferenceRow Case(string table, string name) =>
        Repository.Reference($"{table}_cases").Single(row => row.Text["case"] == name);
}
