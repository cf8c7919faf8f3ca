using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>What the papers' own methods are judged by, beyond the measures of the default solvers.</summary>
internal static class PaperAccuracy
{
    /// <summary>The first of some measurements, with another limit. The rest are reported and have none.</summary>
    public static IEnumerable<Measurement> FirstWithin(this IEnumerable<Measurement> measurements, double limit) =>
        measurements.Select((own, i) => own with { Limit = i == 0 ? limit : double.PositiveInfinity });

    /// <summary>
    /// y against the solution in continuous time, and a loss that a policy with no hedge cannot have.
    /// </summary>
    public static IEnumerable<Measurement> Hjb(Bundle bundle, string name = "default")
    {
        ReferenceRow truth = Repository.Reference("hjb_cases").Single(row => row.Text["case"] == name);
        yield return Measurement.Absolute("y", [(bundle.Results["y"].Value, truth["u"])], 1.1e-2);
        yield return new("loss", bundle.Results["loss"].Value, 0.015);
    }

    /// <summary>The default solver on hjb100 with dense = 1.</summary>
    public static IEnumerable<Measurement> DenseHjb(Bundle bundle, string name = "default")
    {
        ReferenceRow truth = Repository.Reference("hjb_cases").Single(row => row.Text["case"] == name);
        yield return new("loss over its floor", bundle.Results["loss"].Value / truth["loss"], 1.5);
        yield return Measurement.Absolute("y", [(bundle.Results["y"].Value, truth["y"])], 1e-3);
        yield return Measurement.Absolute("u", [(bundle.Results["u"].Value, truth["u"])], 1e-3);
    }

    /// <summary>1000 times multicountry's own exposure at the symmetric states of Huang's (2023) Table 1.</summary>
    public static IEnumerable<Measurement> SymmetricExposures(Bundle bundle)
    {
        double[] levels = [0.3, 0.4, 0.5, 0.6, 0.7];
        IEnumerable<int> countries = Enumerable.Range(1, (int)bundle.Parameters["J"].Value);
        Table table = bundle.Evaluate(new(countries.Select(i => ($"omega_{i}", levels)))).Table;
        double Own(int row) => countries.Average(i => table[$"sigma_q_{i}_{i}"][row]);
        return levels.Select((omega, row) =>
            new Measurement($"1000 sigma_q at omega = {omega}", 1000 * Own(row), double.PositiveInfinity));
    }

    /// <summary>The largest relative gap between malliavin.parquet and the impulse response, at whole years.</summary>
    public static Measurement Malliavin(string folder, ResponseSettings settings, params string[] variables)
    {
        using Bundle bundle = Bundle.Open(folder);
        DataFile learned = DataFile.Read(Path.Combine(folder, BundleFiles.Malliavin));
        (double[] dates, string[] names) = (learned.Numbers("t"), learned.Texts("variable"));
        ImpulseResponse response = bundle.Respond(settings with { Every = 1, Years = dates[^1] });
        IEnumerable<(double, double)> pairs =
            from path in new[] { "no_shocks", "mean" }
            let values = learned.Numbers(path)
            from row in Enumerable.Range(0, learned.RowCount)
            where double.IsInteger(dates[row]) && variables.Contains(names[row])
            select (values[row], response[names[row]][path][(int)dates[row]]);
        return Measurement.Relative("network against irf", pairs, 0.05);
    }
}
