using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>What `make reproduce` trains.</summary>
internal static class Experiments
{
    // The seconds that a run may take.
    private const double KrusellBudget = 180, Budget = 300, Unlimited = double.PositiveInfinity;

    public static IEnumerable<Experiment> All() =>
    [
        .. Krusell(), .. OtherHouseholds(), .. Multicountry(), .. ClosedForms(), .. PinnExperiments.All(),
        .. ControlExperiments.All(), .. RangeExperiments.All(), .. PaperExperiments.All(),
    ];

    private static IEnumerable<Experiment> Krusell()
    {
        foreach (int seed in Enumerable.Range(0, 3))
        {
            yield return new("krusell", $"--set sigma=0 --seed {seed}", KrusellBudget,
                bundle => KrusellAccuracy.WithoutRisk(bundle));
            yield return new("krusell", $"--seed {seed}", KrusellBudget,
                bundle => [.. KrusellAccuracy.WithRisk(bundle), .. KrusellAccuracy.Ergodic(bundle)]);
        }
        yield return new("krusell", "--set sigma=0 --preset quick --backend torch", Unlimited,
            bundle => KrusellAccuracy.WithoutRisk(bundle));
        foreach (ReferenceRow row in Repository.Reference("krusell_other_steady"))
        {
            string name = row.Text["case"];
            string parameters =
                $"--set rho={row["rho"]} --set b={row["b"]} --set delta={row["delta"]} --set lam0={row["lam0"]}";
            yield return new("krusell", $"{parameters} --set sigma=0", KrusellBudget,
                bundle => KrusellAccuracy.WithoutRisk(bundle, name));
            if (name is "patient" or "risky")
                yield return new("krusell", $"{parameters} --set sigma=0.05", KrusellBudget, Experiment.NoReference);
        }
    }

    private static Experiment[] OtherHouseholds() =>
    [
        new("krusell-q", "--set sigma=0", Budget, KrusellAccuracy.PricedWithoutRisk),
        new("krusell-q", "", Budget,
            bundle => [.. KrusellAccuracy.PricedWithRisk(bundle), .. KrusellAccuracy.PricedErgodic(bundle)]),
        new("frictions", "--set sigma=0", Budget, FrictionsAccuracy.WithoutRisk),
        new("frictions", "", Budget, FrictionsAccuracy.SameDebt),
        new("otc", "", Budget, OtcAccuracy.TwoRegimes),
        new("otc", "--set printed=1", Budget, OtcAccuracy.TwoRegimes),
        new("otc", "--set q=0.8 --set lam=300 --set theta=0.7 --set delta=5", Budget, Experiment.NoReference),
    ];

    private static Experiment[] Multicountry() =>
    [
        .. new[] { 2, 5 }.Select(count => new Experiment(
            "multicountry", $"--set J={count}", Budget,
            bundle => [.. MulticountryAccuracy.Prices(bundle), .. MulticountryAccuracy.Malliavin(bundle)])),
        new("multicountry", "--set J=2 --set floor=0", Budget, MulticountryAccuracy.Prices),
        new("multicountry", "--set floor=0", Unlimited, PaperAccuracy.SymmetricExposures),
        new("multicountry", "--set J=10", Unlimited, Experiment.NoReference),
        new("multicountry", "--set J=20", Unlimited, Experiment.NoReference),
    ];

    private static IEnumerable<Experiment> ClosedForms()
    {
        foreach ((string options, double limit) in new[] { ("", 1e-4), ("--preset paper", 1e-2) })
        {
            yield return new("call", options, Budget, bundle => ClosedFormAccuracy.Call(bundle, limit));
            yield return new("dividend", options, Budget, bundle => ClosedFormAccuracy.Dividend(bundle, limit));
            yield return new("epstein-zin", options, Budget, bundle => ClosedFormAccuracy.EpsteinZin(bundle, limit));
        }
    }
}
