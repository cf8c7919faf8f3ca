using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Compares the exported graphs of brusan and banks with classical solutions, at the defaults or in a named case.
/// </summary>
internal static class PinnAccuracy
{
    public static readonly Dictionary<string, double> BrusanResults =
        new() { ["eta_star"] = 0.36475125, ["a_target"] = 0.10950252, ["vol_target"] = 0.04140791 };

    public static readonly Dictionary<string, double> BanksResults = new()
    {
        ["r_l"] = 0.0432006, ["m"] = 0.2397,
        ["e_target"] = 0.4091, ["z_target"] = 7.5645, ["labor_target"] = 0.0064316, ["leverage_target"] = 4.7849,
    };

    public static IEnumerable<Measurement> Brusan(Bundle bundle, string? other = null)
    {
        // The default table has a logarithmic tail, which norms leave out.
        ReferenceRow[] rows =
            [.. Functions("brusan", other).Where(row => row["eta"] >= 5e-4 && (other is not null || IsOnGrid(row)))];
        Table table = bundle.Evaluate(new(("eta", [.. rows.Select(row => row["eta"])]))).Table;
        yield return Measurement.Norm("q", table["q"].Zip(rows.Select(row => row["q"])), 1e-4);
        yield return Measurement.Norm(
            "1/theta", table["theta"].Zip(rows, (theta, row) => (1 / theta, 1 / row["theta"])), 1e-4);
        yield return Measurement.Norm("psi", table["psi"].Zip(rows.Select(row => row["psi"])), 1e-4);
        yield return Result(bundle, "eta_star", other, 1e-4);
        yield return Result(bundle, "vol_target", other, 5e-4);
        if (other is not null) yield break;
        yield return Measurement.Norm("density", table["density"].Zip(rows.Select(row => row["density"])), 2e-3);
        yield return Measurement.Norm("cdf", table["cdf"].Zip(rows.Select(row => row["cdf"])), 2e-3);

        static bool IsOnGrid(ReferenceRow row) => Math.Abs(Math.IEEERemainder(row["eta"], 5e-4)) < 1e-9;
    }

    public static IEnumerable<Measurement> Banks(Bundle bundle, string? other = null)
    {
        ReferenceRow[] rows = Functions("banks", other);
        Table table =
            bundle.Evaluate(new(("e", [.. rows.Select(row => row["e"])]), ("z", [.. rows.Select(row => row["z"])])))
                .Table;
        yield return Measurement.Norm("v", table["v"].Zip(rows.Select(row => row["v"])), 3e-4);
        yield return Result(bundle, "r_l", other, 2e-5);
        yield return Measurement.Norm("cdf", table["cdf"].Zip(rows.Select(row => row["cdf"])), 1e-2);
        yield return Result(bundle, "m", other, 1e-2);
        yield return new(
            "moments", BanksResults.Keys.Skip(2).Select(name => Result(bundle, name, other, 0).Error)
                .Aggregate(Math.Max), 5e-3);
    }

    /// <summary>
    /// A bundle with ranges of a and sigma: the largest error in q at the box's corners and inside it, and estimates.
    /// </summary>
    public static IEnumerable<Measurement> BrusanOverBox(Bundle bundle)
    {
        ReferenceRow[] cases = [.. Repository.Reference("brusan_other")
            .Where(row => row.Text["case"].StartsWith("box", StringComparison.Ordinal))];
        yield return Measurement.Relative("q", cases.SelectMany(own =>
        {
            ReferenceRow[] rows = Functions("brusan", own.Text["case"]);
            Table points = new(
                ("eta", [.. rows.Select(row => row["eta"])]),
                ("a", [.. rows.Select(_ => own["a"])]), ("sigma", [.. rows.Select(_ => own["sigma"])]));
            return bundle.Evaluate(points).Table["q"].Zip(rows.Select(row => row["q"]));
        }), 1e-3);
        (string, double, double)[] truths = [("brusan", 0.11, 0.025), ("brusan-other", 0.1, 0.035)];
        foreach ((string file, double a, double sigma) in truths)
        {
            string targets = Path.Combine(Repository.Root, "data", "targets", $"{file}.csv");
            Estimation found = bundle.Estimate(new() { Targets = targets });
            yield return Measurement.Relative($"a at {a}", [(found.Parameters[0].Value, a)], 1e-3);
            yield return Measurement.Relative($"sigma at {sigma}", [(found.Parameters[1].Value, sigma)], 0.02);
        }
    }

    /// <summary>The relative errors of estimated parameters.</summary>
    public static IEnumerable<Measurement> Estimates(
        Bundle bundle, params (string Name, double Truth, double Limit)[] truths) =>
        truths.Select(x => Measurement.Relative(x.Name, [(bundle.Parameters[x.Name].Value, x.Truth)], x.Limit));

    /// <summary>
    /// The largest gap between a simulation's moments and the forward equation's, in standard errors.
    /// </summary>
    public static Measurement Simulated(Bundle bundle, SimulationSettings settings)
    {
        using Scratch scratch = new();
        Dataset data = bundle.Simulate(scratch["run"], settings);
        IEnumerable<Moment> moments =
            bundle.Results.Keys.Where(name => name.EndsWith("_target", StringComparison.Ordinal))
            .Select(name => data.Moments[name]);
        return new(
            "simulated moments, in standard errors",
            moments.Select(x => Math.Abs(x.Value - bundle.Results[x.Name].Value) / x.StandardError).Aggregate(Math.Max),
            4);
    }

    public static double Truth(string model, string result, string? other) => other is null
        ? (model == "banks" ? BanksResults : BrusanResults)[result]
        : Repository.Reference($"{model}_other").Single(row => row.Text["case"] == other)[result];

    private static Measurement Result(Bundle bundle, string name, string? other, double limit) =>
        Measurement.Relative(name, [(bundle.Results[name].Value, Truth(bundle.Model, name, other))], limit);

    private static ReferenceRow[] Functions(string model, string? other) => other is null
        ? Repository.Reference(model)
        : [.. Repository.Reference($"{model}_other_functions").Where(row => row.Text["case"] == other)];
}
