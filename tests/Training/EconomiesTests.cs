using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>
/// Each model at the quick preset against its reference, with limits that its untrained networks miss.
/// </summary>
public sealed class EconomiesTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void KrusellQ_MatchesTheReference()
    {
        using Bundle bundle = Judge(new KrusellQ(), x => KrusellAccuracy.PricedErgodic(x, pairs: 8, years: 200));
        Assert.Equal(0, bundle.Results["q"].Value - 1.284, 2e-3);

        // Capital from the goods market follows capital's own law of motion.
        Table path = bundle.Simulate(scratch["path"], new() { Agents = 0, Years = 0.01, Every = 0.01, Seed = 1 })
            .ReadAggregates();
        double shock = new RandomKey(1, Purpose.AggregateShock)[0][0][0].Normal;
        Assert.Equal(
            (Math.Log(path["q"][0]) / 2.5 - 0.1) * 0.01 + 0.023 * 0.1 * shock, path["K"][1] / path["K"][0] - 1, 1e-5);
    }

    [Fact]
    public void Frictions_MatchesTheReference()
    {
        using Bundle bundle = Judge(new Frictions { Sigma = 0 }, FrictionsAccuracy.WithoutRisk);
        Assert.Equal(2.01376, bundle.Results["B"].Value, 1e-3);
    }

    [Fact]
    public void Otc_MatchesTheReference_AndItsPanelTradesAtItsPrices()
    {
        // The level of R needs the default budget to certify. Untrained, it is off by 0.66.
        using Bundle bundle = Judge(
            new Otc(), x => OtcAccuracy.TwoRegimes(x).Select(error => error with { Limit = 4 * error.Limit }),
            certifies: false);
        Dataset dataset =
            bundle.Simulate(scratch["run"], new() { Agents = 60_000, Years = 0.5, Every = 0.5, NoShocks = true });
        Table market = dataset.ReadAggregates();
        double[] Last(string column) => [.. Folders.Column(scratch["run/panel"], column).TakeLast(60_000)];
        Statistics.AssertMean(0.8, Last("owner"));
        Statistics.AssertMean(market["mean_type"][1], Last("rho"));
        Statistics.AssertMean(
            Math.Pow(market["sd_type"][1], 2), Last("rho").Select(rho => Math.Pow(rho - market["mean_type"][1], 2)));

        // A trade has two sides. In regime 0 prices rise, as the mean type falls.
        Assert.Equal(1, Last("trades").Average() / (2 * 0.5 * market["volume"].Average()), 0.06);
        Assert.Equal(Last("trades").Average(), dataset.Moments["panel_mean_trades"].Value, 1e-12);
        Assert.Equal(Last("trades").Select(count => count == 0), Last("price").Select(double.IsNaN));
        double[] prices = [.. Last("price").Zip(Last("trades")).Where(x => x.Second > 0).Select(x => x.First)];
        Assert.InRange(prices.Average(), market["mean_price"][0] + 0.03, market["mean_price"][1]);
        Assert.Equal(prices.Average(), dataset.Moments["panel_mean_price"].Value, 1e-9);

        Table mixed = new(("rho", [-0.5, -0.5, -0.25, -0.25]), ("owner", [0, 1, 0, 1]), ("mass", [1, 4, 1, 4]));
        Assert.Contains(
            "volume outside",
            bundle.Simulate(scratch["run"], new() { Years = 0.1, Every = 0.1, Start = mixed }).Warnings[0]);
        Assert.Equal(1, bundle.Respond(new() { Paths = 2 })["regime"]["t"][^1], 1e-12);
    }

    [Theory]
    [InlineData(0.02, 2e-4)]
    [InlineData(0.1, 1e-3)]
    [InlineData(0.5, 1e-12)]
    [InlineData(0.8, 1e-4)]
    [InlineData(1, 1e-9)]
    public void Bargaining_SolvesNashsCondition_AndItsPolynomialFollows(double power, double tolerance)
    {
        double[] polynomial = Bargaining.Fit(y => 1 - 1 / Bargaining.U(y, power), from: 0, power);
        foreach (double y in new[] { 0.1, 0.5, 0.9, 0.99 })
        {
            // The seller gains 1 - 1/u and the buyer 1 - u y²; each gain over its slope in the price is in proportion
            // to power.
            double u = Bargaining.U(y, power);
            Assert.Equal(power * (1 / (u * y * y) - 1), (1 - power) * (u - 1), 1e-10);
            Assert.Equal(
                1 - 1 / u, polynomial.Select((coefficient, j) => coefficient * Math.Pow(y, j)).Sum(), tolerance);
        }
    }

    [Fact]
    public void ClosedForms_AreMatched_AtOtherParameters()
    {
        Judge(new Call { T = 2, Sigma = 0.3, R = 0.02 }, x => ClosedFormAccuracy.Call(x, limit: 3e-4)).Dispose();
        Judge(new Dividend { Kappa = 0.2, Jump = -0.03 }, x => ClosedFormAccuracy.Dividend(x)).Dispose();
        Judge(new EpsteinZin { Gamma = 8, Sigma = 0.05 }, x => ClosedFormAccuracy.EpsteinZin(x)).Dispose();
    }

    public void Dispose() => scratch.Dispose();

    private Bundle Judge(Model model, Func<Bundle, IEnumerable<Measurement>> measure, bool certifies = true) =>
        Solving.Judge(model, scratch, measure, certifies);
}
