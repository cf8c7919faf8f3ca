using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>What `make reproduce` trains.</summary>
internal static class Experiments
{
    public static IEnumerable<Experiment> All() => Krusell();

    private static IEnumerable<Experiment> Krusell()
    {
        const double Budget = 180;
        foreach (int seed in Enumerable.Range(0, 3))
        {
            yield return new("krusell", $"--set sigma=0 --seed {seed}", Budget, bundle => KrusellAccuracy.WithoutRisk(bundle));
            yield return new("krusell", $"--seed {seed}", Budget, bundle => [.. KrusellAccuracy.WithRisk(bundle), .. KrusellAccuracy.Ergodic(bundle)]);
        }
        foreach (ReferenceRow row in Repository.Reference("krusell_other_steady"))
        {
            string parameters = $"--set rho={row["rho"]} --set b={row["b"]} --set delta={row["delta"]} --set lam0={row["lam0"]}";
            yield return new("krusell", $"{parameters} --set sigma=0", Budget, bundle => KrusellAccuracy.WithoutRisk(bundle, row.Text["case"]));
            yield return new("krusell", $"{parameters} --set sigma=0.05", Budget, _ => []);
        }
    }
}
