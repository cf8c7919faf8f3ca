using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>What `make reproduce` trains.</summary>
internal static class Experiments
{
    private const double Minutes5 = 300, Unlimited = double.PositiveInfinity;

    public static IEnumerable<Experiment> All() =>
        [.. Krusell(), .. OtherHouseholds(), .. Multicountry(), .. ClosedForms(), .. PinnExperiments.All(),
            .. ControlExperiments.All(), .. RangeExperiments.All(), .. Papers()];

    private static IEnumerable<Experiment> Krusell()
    {
        const double Budget = 180;
        foreach (int seed in Enumerable.Range(0, 3))
        {
            yield return new("krusell", $"--set sigma=0 --seed {seed}", Budget, bundle => KrusellAccuracy.WithoutRisk(bundle));
            yield return new("krusell", $"--seed {seed}", Budget,
                bundle => [.. KrusellAccuracy.WithRisk(bundle), .. KrusellAccuracy.Ergodic(bundle)]);
        }
        yield return new(
            "krusell", "--set sigma=0 --preset quick --backend torch", Unlimited, bundle => KrusellAccuracy.WithoutRisk(bundle));
        foreach (ReferenceRow row in Repository.Reference("krusell_other_steady"))
        {
            string parameters = $"--set rho={row["rho"]} --set b={row["b"]} --set delta={row["delta"]} --set lam0={row["lam0"]}";
            yield return new("krusell", $"{parameters} --set sigma=0", Budget,
                bundle => KrusellAccuracy.WithoutRisk(bundle, row.Text["case"]));
            if (row.Text["case"] is "patient" or "risky")
                yield return new("krusell", $"{parameters} --set sigma=0.05", Budget, _ => []);
        }
    }

    private static Experiment[] OtherHouseholds() =>
    [
        new("krusell-q", "--set sigma=0", Minutes5, KrusellAccuracy.PricedWithoutRisk),
        new("krusell-q", "", Minutes5,
            bundle => [.. KrusellAccuracy.PricedWithRisk(bundle), .. KrusellAccuracy.PricedErgodic(bundle)]),
        new("frictions", "--set sigma=0", Minutes5, FrictionsAccuracy.WithoutRisk),
        new("frictions", "", Minutes5, FrictionsAccuracy.SameDebt),
        new("otc", "", Minutes5, OtcAccuracy.TwoRegimes),
        new("otc", "--set printed=1", Minutes5, OtcAccuracy.TwoRegimes),
        new("otc", "--set q=0.8 --set lam=300 --set theta=0.7 --set delta=5", Minutes5, _ => []),
    ];

    private static Experiment[] Multicountry() =>
    [
        .. new[] { 2, 5 }.Select(count => new Experiment(
            "multicountry", $"--set J={count}", Minutes5,
            bundle => [.. MulticountryAccuracy.Prices(bundle), .. MulticountryAccuracy.Malliavin(bundle)])),
        new("multicountry", "--set J=2 --set floor=0", Minutes5, MulticountryAccuracy.Prices),
        new("multicountry", "--set J=10", Unlimited, _ => []),
        new("multicountry", "--set J=20", Unlimited, _ => []),
    ];

    private static (string, double)[] ClosedFormRuns => [("", 1e-4), ("--preset paper", 1e-2)];

    private static IEnumerable<Experiment> ClosedForms() => ClosedFormRuns.SelectMany(run => new Experiment[]
    {
        new("call", run.Item1, Minutes5, bundle => ClosedFormAccuracy.Call(bundle, run.Item2)),
        new("dividend", run.Item1, Minutes5, bundle => ClosedFormAccuracy.Dividend(bundle, run.Item2)),
        new("epstein-zin", run.Item1, Minutes5, bundle => ClosedFormAccuracy.EpsteinZin(bundle, run.Item2)),
    });

    private static IEnumerable<Experiment> Papers() =>
        new[]
        {
            "krusell", "krusell-q", "frictions", "otc", "multicountry", "brusan", "banks", "hjb100", "heston", "growth", "dsice",
        }.Select(model => new Experiment(model, "--preset paper", Unlimited, _ => []));
}
