using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>The runs of docs/papers.md: each paper's own method, held to that paper's accuracy.</summary>
internal static class PaperExperiments
{
    // The seconds that a run may take.
    private const double Budget = 900;

    public static IEnumerable<Experiment> All() => [.. Huang(), .. Fan(), .. PengKouZhang(), .. UsersModels()];

    private static Experiment Run(
        string model, string options, Func<Bundle, IEnumerable<Measurement>> measure, string paper = "") =>
        new(model, $"--preset paper {options}".TrimEnd(), Budget, measure) { Paper = paper, FailsUntrained = true };

    private static Experiment[] Huang() =>
    [
        Run("krusell", "--set sigma=0", bundle => KrusellAccuracy.WithoutRisk(bundle).FirstWithin(5e-3)),
        Run("krusell", "--set sigma=0 --set rho=0.05 --set b=1 --set delta=0.12 --set lam0=0.9",
            bundle => KrusellAccuracy.WithoutRisk(bundle, "risky").FirstWithin(5e-3)),
        Run("krusell", "", bundle => KrusellAccuracy.WithRisk(bundle).FirstWithin(5e-3)),
        Run("krusell-q", "", bundle => KrusellAccuracy.PricedAggregates(bundle).FirstWithin(5e-3)),
        Run("frictions", "--set sigma=0", Frictions),
        Run("frictions", "--set sigma=0 --recipe data/recipes/upwind.toml", Frictions),
        Run("otc", "", bundle => OtcAccuracy.TwoRegimes(bundle).FirstWithin(0.05)),
        Run("otc", "--set printed=1", bundle => OtcAccuracy.TwoRegimes(bundle).FirstWithin(0.05)),
        Run("multicountry", "", bundle => MulticountryAccuracy.Prices(bundle).FirstWithin(1e-3)),
        Run("multicountry", "--set J=2", bundle => MulticountryAccuracy.Prices(bundle).FirstWithin(1e-3)),
        Run("multicountry", "--set floor=0", PaperAccuracy.SymmetricExposures, "0.94; 0.80; 0.67; 0.53; 0.40") with
        {
            FailsUntrained = false,
        },
        Malliavin(),
    ];

    // The default solver solves the model, and the network follows the shock.
    private static Experiment Malliavin()
    {
        Experiment run = new("multicountry", "--recipe data/recipes/malliavin.toml", Budget, Experiment.NoReference);
        ResponseSettings start =
            new() { Paths = 400, Set = Enumerable.Range(1, 5).ToDictionary(i => $"omega_{i}", _ => 0.3) };
        return run with { Measure = _ => [PaperAccuracy.Malliavin(run.Folder, start, "q_1", "q_2")] };
    }

    private static IEnumerable<Measurement> Frictions(Bundle bundle) =>
        FrictionsAccuracy.WithoutRisk(bundle).Prepend(FrictionsAccuracy.Displaced(bundle)).FirstWithin(5e-3);

    private static IEnumerable<Experiment> Fan()
    {
        yield return Run("brusan", "", bundle => PinnAccuracy.Brusan(bundle).FirstWithin(0.0114), "q 1.1e-2");
        foreach (string name in new[] { "other", "volatile" })
        {
            yield return Run(
                "brusan", PinnExperiments.Options("brusan", name),
                bundle => PinnAccuracy.Brusan(bundle, name).FirstWithin(0.0114));
        }
        yield return Estimation(
            "brusan", "a --targets data/targets/brusan-a.csv --set a=0.15", "a 1.8e-3", ("a", 0.11, 0.01));

        // The paper succeeds from its first five starts. Our sigma misses its 5%, and docs/papers.md says why.
        foreach ((double a, double sigma, string paper) in PinnExperiments.Starts[..5])
        {
            yield return Estimation(
                "brusan", $"a,sigma --targets data/targets/brusan.csv --set a={a} --set sigma={sigma}",
                $"sigma {paper}", ("a", 0.11, 0.01), ("sigma", 0.025, 0.05));
        }

        yield return Run("banks", "", bundle => PinnAccuracy.Banks(bundle).FirstWithin(0.0054), "v 5.4e-3");
        yield return Run(
            "banks", PinnExperiments.Options("banks", "near"),
            bundle => PinnAccuracy.Banks(bundle, "near").FirstWithin(0.0054));

        // The limits are their largest errors, in either of their estimations.
        yield return Estimation(
            "banks", "alpha,c_e --targets data/targets/banks-two.csv --set alpha=0.34 --set c_e=0.115",
            "alpha 3.1e-3; c_e 4.1e-2", ("alpha", 0.3, 0.046), ("c_e", 0.1, 0.066));
        yield return Estimation(
            "banks", "alpha,c_e,c_f --targets data/targets/banks.csv --set alpha=0.34 --set c_e=0.115 --set c_f=0.025",
            "alpha 4.6e-2; c_e 6.6e-2; c_f 4.9e-3",
            ("alpha", 0.3, 0.046), ("c_e", 0.1, 0.066), ("c_f", 0.03, 0.066));
    }

    // A model of each family, as a user wrote it. Only its largest error is reported.
    private static IEnumerable<Experiment> UsersModels() =>
        from name in new[] { "aiyagari", "long-run", "leland", "life-cycle" }
        select new Experiment(name, "--preset paper", Budget, bundle =>
            [Case.Named(name).Measure(bundle).MaxBy(own => own.Error)! with { Limit = double.PositiveInfinity }])
        {
            IsCase = true,
        };

    private static Experiment Estimation(
        string model, string options, string paper, params (string Name, double Truth, double Limit)[] truths) =>
        Run(model, $"--estimate {options}", bundle => PinnAccuracy.Estimates(bundle, truths), paper) with
        {
            FailsUntrained = false,
        };

    private static Experiment[] PengKouZhang() =>
    [
        Run("hjb100", "", bundle => PaperAccuracy.Hjb(bundle), "y 1.1e-2; loss 2.3e-2"),
        Run("hjb100", ControlAccuracy.Options("hjb", "away"), bundle => PaperAccuracy.Hjb(bundle, "away")),
        Run("heston", "", bundle => ControlAccuracy.Heston(bundle).FirstWithin(1.7e-3), "g 1.7e-3"),
        Run("heston", ControlAccuracy.Options("heston", "psi1.5"),
            bundle => ControlAccuracy.Heston(bundle, "psi1.5").FirstWithin(1.7e-3)),
        .. new[] { (5, "7e-3"), (10, "2e-2"), (20, "9e-2") }.Select(own => Run(
            "growth", $"--set T={own.Item1}", bundle => ControlAccuracy.LongPlosser(bundle).FirstWithin(0.1),
            $"value {own.Item2}")),
        Run("growth", ControlAccuracy.RiskyOptions("two"),
            bundle => ControlAccuracy.RiskyGrowth(bundle, "two").FirstWithin(0.05)),
        Run("dsice", "", bundle => ControlAccuracy.Dsice(bundle).FirstWithin(1396), "standard error 1,396"),
        Run("dsice", $"--set {ControlAccuracy.StandardHeat}",
            bundle => ControlAccuracy.Dsice(bundle).FirstWithin(1396)),
    ];
}
