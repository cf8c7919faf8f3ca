using static Ergodic.Tests.ControlAccuracy;

namespace Ergodic.Benchmarks;

/// <summary>The runs of the finite-horizon models, beside what Peng, Kou and Zhang (2024) report.</summary>
internal static class ControlExperiments
{
    private const string Calm = "--set varrho=0 --set varsigma=0";

    public static IEnumerable<Experiment> All() =>
    [
        new("hjb100", "", 60, bundle => Hjb(bundle)) { Paper = "4.5 hours; y 1.1e-2; loss 23 times its floor" },
        .. Cases("printed", "convex", "small", "away", "large").Select(name =>
            new Experiment("hjb100", Options("hjb", name), name == "large" ? double.PositiveInfinity : 60, x => Hjb(x, name))),

        new("heston", "", 120, bundle => Heston(bundle)) { Paper = "4.8 hours; g 1.7e-3" },
        .. Cases("psi0.5", "psi1", "psi1.5", "psi2", "premium", "bequest0", "other", "long").Select(name =>
            new Experiment("heston", Options("heston", name), 120, bundle => Heston(bundle, name))),
        new("heston", "--set inverse=1 --seed 1", 120, bundle => Heston(bundle)),

        .. new[] { (5, "36 minutes; value 7e-3"), (10, "2.7 hours; value 2e-2"), (20, "3.9 hours; value 9e-2") }.Select(run =>
            new Experiment("growth", $"--set T={run.Item1}", 120, LongPlosser) { Paper = run.Item2 }),
        new("growth", "--set T=30 --set beta=0.9 --set theta=0.1 --set Y0=[1,2,3,4,5,6,7,8,9,10] --set A=0.06", 120, LongPlosser),
        .. Cases("crra", "durable", "both").Select(name =>
            new Experiment("growth", Options("growth", name), 120, bundle => Growth(bundle, name))),
        new("growth", "--set tau=2 --set tau0=2 --set depreciation=0.5 --set shock_sd=0.2", 120, _ => []),

        .. Cases("paper", "standard", "patient", "inelastic", "short").Select(name =>
            new Experiment("dsice", $"{Calm} {Options("dsice", name)}".TrimEnd(), 600, bundle => Dice(bundle, name))),
        new("dsice", "", 600, Dsice) { Paper = "43 hours on 32 cores; standard error 1,396" },
        new("dsice", $"--set {StandardHeat} --seed 1", 600, Dsice),
        new("dsice", "--set tipping=1", 600, _ => []),
    ];

    private static string[] Cases(params string[] names) => names;
}
