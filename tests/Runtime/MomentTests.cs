using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class MomentTests : IDisposable
{
    private readonly Bundle bundle = Bundle.Open(Repository.SolvedKrusell);
    private readonly Scratch scratch = new();

    [Fact]
    public void CrossSection_MatchesTheDefinitions()
    {
        Random random = new(1);
        double SkewedWithTies(int i) => i % 7 == 0 ? 1 : Math.Exp(3 * random.NextDouble()) - 2;
        double[] values = [.. Enumerable.Range(0, 1001).Select(SkewedWithTies)];
        double[] sorted = [.. values.Order()];
        var statistics = new double[CrossSection.Names.Length];
        new CrossSection().AddTo(statistics, values);
        double Of(string name) => statistics[Array.IndexOf(CrossSection.Names, name)];

        Assert.Equal(Statistics.Spread(values), Of("sd"), 1e-12);
        Assert.Equal(
            [sorted[100], sorted[500], sorted[990]],
            [Of("p10"), Of("p50"), Of("p99")],
            (a, b) => Math.Abs(a - b) < 1e-12);
        Assert.Equal(values.Sum(a => values.Sum(b => Math.Abs(a - b))) / (2 * 1001 * values.Sum()), Of("gini"), 1e-12);
        Assert.Equal((sorted[^100..].Sum() + 0.1 * sorted[^101]) / values.Sum(), Of("top10"), 1e-12);
    }

    [Fact]
    public void AggregateMoments_MatchTheDefinitions_AndReopen()
    {
        Dataset dataset = bundle.Simulate(scratch.Root, new() { Economies = 5, Agents = 20, Years = 10, Every = 0.5 });
        double[][] capital = [.. dataset.ReadAggregates()["K"].Chunk(21)];
        static double Rate(double later, double earlier) => Math.Log(later / earlier) / 0.5;
        double[][] growth = [.. capital.Select(path => path.Skip(1).Zip(path, Rate).ToArray())];
        double[] now = [.. growth.SelectMany(path => path[1..])], before = [.. growth.SelectMany(path => path[..^1])];
        double products = now.Zip(before, (a, b) => (a - now.Average()) * (b - before.Average())).Sum();
        double covariance = products / (now.Length - 1);

        Assert.Equal(capital.Average(path => path.Average()), dataset.Moments["mean_K"].Value, 1e-12);
        Assert.Equal(
            Statistics.Spread([.. capital.Select(path => path.Average())]) / Math.Sqrt(5),
            dataset.Moments["mean_K"].StandardError,
            1e-12);
        double autocorrelation = covariance / Statistics.Spread(now) / Statistics.Spread(before);
        Assert.Equal(autocorrelation, dataset.Moments["autocorr_growth_K"].Value, 1e-10);
        Assert.Equal(1, dataset.Moments["corr_growth_K_growth_w"].Value, 1e-9);
        Assert.DoesNotContain("corr_K_employment", dataset.Moments.Keys);
        Assert.Equal(dataset.Moments, Dataset.Open(scratch.Root).Moments);
    }

    [Theory]
    [InlineData(8, false, "mean_K", "sd_growth_K", "panel_gini_x", "panel_mean_employed")]
    [InlineData(1, true, "panel_mean_x", "panel_gini_x", "panel_p50_c")]
    public void StandardErrors_MatchTheSpreadOverSeeds(int economies, bool noShocks, params string[] names)
    {
        SimulationSettings settings =
            new() { Economies = economies, Agents = 400, Years = 4, Dt = 0.1, NoShocks = noShocks };
        Dataset Run(int seed) => bundle.Simulate(scratch.Root, settings with { Seed = seed });
        IReadOnlyDictionary<string, Moment>[] runs = [.. Enumerable.Range(0, 40).Select(seed => Run(seed).Moments)];
        foreach (string name in names)
        {
            double reported = Math.Sqrt(runs.Average(run => Math.Pow(run[name].StandardError, 2)));
            Assert.InRange(reported / Statistics.Spread([.. runs.Select(run => run[name].Value)]), 0.7, 1.4);
        }
    }

    public void Dispose()
    {
        bundle.Dispose();
        scratch.Dispose();
    }
}
