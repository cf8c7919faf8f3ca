using Ergodic.Models;
using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class ResponseTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Multicountry_MatchesTheReference_AndItsResponsesSolveTheLinearBackwardEquation()
    {
        using Bundle bundle = Solving.Judge(
            new Multicountry { J = 2 }, scratch,
            x => [.. MulticountryAccuracy.Prices(x), .. MulticountryAccuracy.Malliavin(x)]);
        Dictionary<string, double> start =
            new() { ["omega_1"] = 0.3, ["omega_2"] = 0.6, ["zeta_1"] = 0.4, ["zeta_2"] = 0.6 };
        ImpulseResponse response =
            bundle.Respond(new() { Shock = "1", Paths = 4000, Years = 4, Every = 0.05, Set = start });
        Table at = bundle.Evaluate(new(start.Select(x => (x.Key, new[] { x.Value })))).Table;

        // Huang's (16) for the states and (17) for the prices.
        Assert.Equal("W_1", response.Shock);
        Assert.Equal((1 - 0.3) * (0.023 + at["sigma_q_1_1"][0]), response["omega_1"]["mean"][0], 1e-9);
        Assert.Equal((1 - 0.6) * at["sigma_q_2_1"][0], response["omega_2"]["p5"][0], 1e-9);
        Assert.Equal(at["q_1"][0] * at["sigma_q_1_1"][0], response["q_1"]["no_shocks"][0], 1e-9);

        // Section 5.2: D q changes by -D h dt and a martingale, so its mean changes by the integral of that of D (-h).
        foreach (int country in new[] { 1, 2 })
        {
            Table price = response[$"q_{country}"];
            IReadOnlyList<double> drift = response[$"drift_q_{country}"]["mean"];
            double change = price["mean"][^1] - price["mean"][0], noise = price["se"][^1];
            Assert.InRange((change - 0.05 * drift.SkipLast(1).Sum()) / noise, -4, 4);
            Assert.True(Math.Abs(change) > 15 * noise, $"The change {change} is too small beside {noise} to test.");
            Assert.True(price["p5"][^1] < price["p50"][^1] && price["p50"][^1] < price["p95"][^1]);
        }
    }

    [Fact]
    public void Respond_WithADistribution_DecaysAsCapitalReverts_OnAnyCountOfThreads()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell);
        foreach (int threads in new[] { 1, 2 })
            bundle.Respond(new() { Paths = 20, Years = 5, Threads = threads }).Save(scratch[$"{threads}"]);
        Assert.Equal(Folders.Snapshot(scratch["1"]), Folders.Snapshot(scratch["2"]));

        // The classical paths from a tenth more and less wealth give the rate of reversion.
        double[] capital = Folders.Column(scratch["1"], "no_shocks")[..21];
        ReferenceRow[] path = Repository.Reference("krusell_capital_path");
        double Gap(int t) => path.Single(row => row["t"] == t) is var row ? row["K_scale_1.1"] - row["K_scale_0.9"] : 0;
        Assert.Equal(0.023 * bundle.Results["K"].Value, capital[0], 1e-7);
        Assert.Equal(Gap(5) / Gap(0), capital[^1] / capital[0], 5e-3);
    }

    [Fact]
    public void Irf_WritesParquet_AndNamesTheShocks()
    {
        string[] command = ["irf", Repository.SolvedKrusell, "--out", scratch.Root, "--paths", "2", "--years", "1"];
        Assert.Matches(@"\nK +0\.275", Tool.Ergodic(command).Output);
        string[] written = Folders.Snapshot(scratch.Root);
        Outcome refused = Tool.Ergodic([.. command, "--shock", "oil"]);
        Assert.Equal(2, refused.Exit);
        Assert.Contains("the Brownian shocks are W.", refused.Errors);
        Assert.Equal(written, Folders.Snapshot(scratch.Root));
    }

    public void Dispose() => scratch.Dispose();
}
