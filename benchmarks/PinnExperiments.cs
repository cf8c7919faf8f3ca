using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>The runs of brusan and banks, beside the errors that Fan et al. (2025) report.</summary>
internal static class PinnExperiments
{
    // The seconds that a run may take.
    private const double Solving = 180, Estimating = 600;

    // The starts of the paper's Table 9, with its relative error in sigma from each.
    public static readonly (double A, double Sigma, string Paper)[] Starts =
    [
        (0.1489, 0.0183, "0.4%"), (0.1286, 0.0217, "2.8%"), (0.0809, 0.0203, "1.2%"), (0.0987, 0.0192, "4.4%"),
        (0.0653, 0.0216, "4.8%"), (0.0612, 0.0292, "23%"), (0.1446, 0.0113, "15%"), (0.0655, 0.0104, "18%"),
        (0.1478, 0.0248, "14%"), (0.1033, 0.0267, "13%"),
    ];

    private static readonly (string Name, double Value)[] BrusanDefaults =
    [
        ("a", 0.11), ("a_low", 0.05), ("rho", 0.06), ("r", 0.05), ("sigma", 0.025), ("delta", 0.03),
        ("delta_low", 0.08), ("kappa", 10),
    ];

    private static readonly (string Name, double Value)[] BanksDefaults =
    [
        ("alpha", 0.3), ("c_e", 0.1), ("c_f", 0.03), ("kappa", 0.005), ("phi", 10), ("r", 0.03), ("w", 1),
        ("beta", 0.05), ("sigma", 0.08),
    ];

    public static IEnumerable<Experiment> All() => [.. Brusan(), .. Banks()];

    private static IEnumerable<Experiment> Brusan()
    {
        yield return new("brusan", "--seed 0", Solving, bundle => [
            .. PinnAccuracy.Brusan(bundle),
            PinnAccuracy.Simulated(bundle, new() { Economies = 512, Years = 200, BurnIn = 20 })])
        {
            Paper = "q 1.1e-2; 1/theta 2.6e-3; psi 2.7e-3; eta_star 1e-3",
        };
        foreach (int seed in Enumerable.Range(1, 9))
            yield return new("brusan", $"--seed {seed}", Solving, x => PinnAccuracy.Brusan(x));
        foreach (string name in new[] { "calm", "volatile", "poor", "rich", "other" })
            yield return new("brusan", Options("brusan", name), Solving, bundle => PinnAccuracy.Brusan(bundle, name));
        foreach ((double a, double sigma, string paper) in Starts)
        {
            string start = $"--set a={a} --set sigma={sigma}";
            yield return new(
                "brusan", $"--estimate a,sigma --targets data/targets/brusan.csv {start}", Estimating,
                bundle => PinnAccuracy.Estimates(bundle, ("a", 0.11, 1e-4), ("sigma", 0.025, 2e-3)))
            {
                Paper = $"sigma {paper}",
            };
        }
        yield return new(
            "brusan", "--estimate a,sigma --targets data/targets/brusan-other.csv --starts 3 --search bayes",
            Estimating,
            bundle => PinnAccuracy.Estimates(bundle, ("a", 0.1, 1e-4), ("sigma", 0.035, 2e-3)));
    }

    private static IEnumerable<Experiment> Banks()
    {
        SimulationSettings panel = new() { Economies = 32, Agents = 500, Years = 300, Every = 10, BurnIn = 100 };
        yield return new(
            "banks", "--seed 0", Solving,
            bundle => [.. PinnAccuracy.Banks(bundle), PinnAccuracy.Simulated(bundle, panel)])
        {
            Paper = "v 5.4e-3; r_l 1e-4; cdf 4.3e-2; m 2.1e-2",
        };
        foreach (string options in new[] { "--seed 1", "--set neural_kfe=1" })
            yield return new("banks", options, Solving, bundle => PinnAccuracy.Banks(bundle));
        foreach (string name in new[] { "near", "costly", "other" })
            yield return new("banks", Options("banks", name), Solving, bundle => PinnAccuracy.Banks(bundle, name));

        const string Start = "--set alpha=0.34 --set c_e=0.115";
        yield return new(
            "banks", $"--estimate alpha,c_e --targets data/targets/banks-two.csv {Start}", Estimating,
            bundle => PinnAccuracy.Estimates(bundle, ("alpha", 0.3, 3e-3), ("c_e", 0.1, 7e-3)))
        {
            Paper = "alpha 3.1e-3; c_e 4.1e-2",
        };
        yield return new(
            "banks", $"--estimate alpha,c_e,c_f --targets data/targets/banks.csv {Start} --set c_f=0.025", Estimating,
            bundle => PinnAccuracy.Estimates(bundle, ("alpha", 0.3, 3e-3), ("c_e", 0.1, 7e-3), ("c_f", 0.03, 5e-3)))
        {
            Paper = "alpha 4.6e-2; c_e 6.6e-2; c_f 4.9e-3",
        };
        yield return new(
            "banks", "--estimate alpha,c_e,c_f --targets data/targets/banks-other.csv", Estimating,
            bundle => PinnAccuracy.Estimates(
                bundle, ("alpha", 0.27, 3e-3), ("c_e", 0.095, 7e-3), ("c_f", 0.034, 5e-3)));
    }

    // The parameters in which a case differs from the defaults.
    public static string Options(string model, string name)
    {
        ReferenceRow row = Repository.Reference($"{model}_other").Single(row => row.Text["case"] == name);
        IEnumerable<string> changed = (model == "banks" ? BanksDefaults : BrusanDefaults)
            .Where(parameter => row[parameter.Name] != parameter.Value)
            .Select(parameter => $"--set {parameter.Name}={row.Text[parameter.Name]}");
        return string.Join(' ', changed);
    }
}
