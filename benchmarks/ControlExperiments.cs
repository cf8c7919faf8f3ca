using Ergodic.Tests;
using static Ergodic.Tests.ControlAccuracy;

namespace Ergodic.Benchmarks;

/// <summary>The runs of the finite-horizon models, beside what Peng, Kou and Zhang (2024) report.</summary>
internal static class ControlExperiments
{
    private const string WithoutShocks = "--set varrho=0 --set varsigma=0";

    // The seconds that a run may take.
    private const double HjbBudget = 60, DenseBudget = 300, HestonBudget = 120, GrowthBudget = 120, DsiceBudget = 600;

    public static IEnumerable<Experiment> All() => [.. HjbRuns(), .. HestonRuns(), .. GrowthRuns(), .. DsiceRuns()];

    private static IEnumerable<Experiment> HjbRuns()
    {
        yield return new("hjb100", "", HjbBudget, bundle => Hjb(bundle))
        {
            Paper = "4.5 hours; y 1.1e-2; loss 23 times its floor",
        };
        yield return new("hjb100", "--set dense=1", DenseBudget, bundle => PaperAccuracy.DenseHjb(bundle));
        yield return new(
            "hjb100", $"--set dense=1 {Options("hjb", "away")}", DenseBudget,
            bundle => PaperAccuracy.DenseHjb(bundle, "away"));
        foreach (string name in new[] { "printed", "convex", "small", "away", "large" })
        {
            double budget = name == "large" ? double.PositiveInfinity : HjbBudget;
            yield return new("hjb100", Options("hjb", name), budget, bundle => Hjb(bundle, name));
        }
    }

    private static IEnumerable<Experiment> HestonRuns()
    {
        yield return new("heston", "", HestonBudget, bundle => Heston(bundle)) { Paper = "4.8 hours; g 1.7e-3" };
        foreach (string name in new[] { "psi0.5", "psi1", "psi1.5", "psi2", "premium", "bequest0", "other", "long" })
            yield return new("heston", Options("heston", name), HestonBudget, bundle => Heston(bundle, name));
        yield return new("heston", "--set inverse=1 --seed 1", HestonBudget, bundle => Heston(bundle));
    }

    private static IEnumerable<Experiment> GrowthRuns()
    {
        (int Dates, string Paper)[] horizons =
            [(5, "36 minutes; value 7e-3"), (10, "2.7 hours; value 2e-2"), (20, "3.9 hours; value 9e-2")];
        foreach ((int dates, string paper) in horizons)
            yield return new("growth", $"--set T={dates}", GrowthBudget, LongPlosser) { Paper = paper };

        const string TenSectors =
            "--set T=30 --set beta=0.9 --set theta=0.1 --set Y0=[1,2,3,4,5,6,7,8,9,10] --set A=0.06";
        yield return new("growth", TenSectors, GrowthBudget, LongPlosser);
        foreach (string name in new[] { "crra", "durable", "both" })
            yield return new("growth", Options("growth", name), GrowthBudget, bundle => Growth(bundle, name));

        foreach (string name in new[] { "one", "two" })
            yield return new("growth", RiskyOptions(name), GrowthBudget, bundle => RiskyGrowth(bundle, name));

        const string Risky = "--set tau=2 --set tau0=2 --set depreciation=0.5 --set shock_sd=0.2";
        yield return new("growth", Risky, GrowthBudget, Experiment.NoReference);
    }

    private static IEnumerable<Experiment> DsiceRuns()
    {
        foreach (string name in new[] { "paper", "standard", "patient", "inelastic", "short" })
        {
            string options = $"{WithoutShocks} {Options("dsice", name)}".TrimEnd();
            yield return new("dsice", options, DsiceBudget, bundle => Dice(bundle, name));
        }
        yield return new("dsice", "", DsiceBudget, Dsice) { Paper = "43 hours on 32 cores; standard error 1,396" };
        yield return new("dsice", $"--set {StandardHeat} --seed 1", DsiceBudget, Dsice);
        yield return new("dsice", "--set tipping=1", DsiceBudget, Experiment.NoReference);
    }
}
