using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class SeriesTests
{
    private const double Gap = double.NaN;

    private static readonly string[] Names = ["realgdp", "realcons", "realint"];
    private static readonly DataFile Macro =
        DataFile.Read(Path.Combine(Repository.Root, "data", "us", "macrodata.csv"));

    private static Observations Sample(bool weighted = false) =>
        new([[.. Names.Select(Macro.Numbers)]], 0.25, weighted ? [Macro.Numbers("pop")] : null);

    private static double Measure(string name, double[] x, double[] weights = null) =>
        new MomentNames(["x"])[name].Measure(new([[x]], 1, weights is null ? null : [weights])).Value;

    [Theory]
    [InlineData("hp")]
    [InlineData("hamilton")]
    [InlineData("linear")]
    [InlineData("diff")]
    public void Filters_MatchStatsmodels(string filter)
    {
        double[] cycle = Sample()[new MomentNames(Names).FindTerm($"{filter}_log_realgdp", "")][0];
        double[] expected = [.. Repository.Reference("filters").Select(row => row[filter])];
        Assert.Equal(expected, cycle, (a, b) => Math.Abs(a - b) < 1e-10 || (double.IsNaN(a) && double.IsNaN(b)));
    }

    [Fact]
    public void Moments_MatchStatsmodels()
    {
        Assert.All(Repository.Reference("series_moments"), row =>
        {
            SampleMoment moment = new MomentNames(Names)[row.Text["moment"]].Measure(Sample(row["weighted"] == 1));
            Assert.Equal(row["value"], moment.Value, 1e-9);
            if (double.IsFinite(row["se"]))
                Assert.Equal(row["se"], Math.Sqrt(moment.Influences[0].Sum(x => x * x)), 1e-9);
        });
    }

    // Filling a gap with the trend itself leaves the trend optimal.
    [Fact]
    public void HodrickPrescott_WithGaps_HasTheTrendOfTheSeriesThatItFills()
    {
        double[] series = [Gap, .. InferenceAccuracy.Series(1, 30), Gap];
        series[10] = Gap;
        double[] Cycle(double[] values) => Transform.Chain([new HodrickPrescottFilter(100)], values, 1);
        double[] Filled(double value) => Cycle([.. series[1..10], value, .. series[11..^1]]);
        double fill = Filled(0)[9] / (Filled(0)[9] - Filled(1)[9]);
        Assert.Equal([Gap, .. Filled(fill)[..9], Gap, .. Filled(fill)[10..], Gap], Cycle(series),
            (a, b) => a.Equals(b) || Math.Abs(a - b) < 1e-10);
    }

    [Fact]
    public void Gaps_AreLeftOut_ButAnUndefinedValueIsNot()
    {
        Assert.Equal((1 + 5) / 2.0, Measure("mean_diff_x", [1, 2, Gap, 10, 15]));
        Assert.Equal(1, Measure("mean_diff_x", [1, 2, 4], weights: [0, 1, 0]));
        Assert.Equal(double.NaN, Measure("mean_growth_x", [1, 2, -1, 10, 15]));
    }

    [Fact]
    public void Quantile_HasTheErrorOfItsTheory_AndFollowsTheWeights()
    {
        const int Count = 20_000;
        double[] x = [.. Enumerable.Range(0, Count).Select(i => new RandomKey(0, Purpose.Training)[i].Uniform)];
        double variance =
            new MomentNames(["x"])["p25_x"].Measure(new([[x]], 1)).Influences[0].Sum(share => share * share);
        Assert.Equal(1, Math.Sqrt(variance / (0.25 * 0.75 / Count)), 0.1);

        // Weighted by x, the distribution function is x².
        Assert.Equal(0.5, Measure("p25_x", x, weights: x), 0.01);
    }

    [Theory]
    [InlineData("corr_c_1_c", "c_1 c")]
    [InlineData("SD_growth_y", "growth_Y")]
    [InlineData("corr3_Y_log_C", "Y lag3_log_C")]
    [InlineData("sd_c_c")]
    [InlineData("p100_c")]
    [InlineData("autocorr0_c")]
    public void Names_AreReadAsTerms(string name, string terms = null)
    {
        SeriesMoment moment = new MomentNames(["c", "c_1", "C", "Y"]).Find(name, "");
        Assert.Equal(terms?.Split(' '), moment?.Terms.Select(term => term.Name));
    }

    [Fact]
    public void Names_InDoubt_AreRefused() => Assert.Contains(
        "could be of 'a and b_c' or 'a_b and c'",
        Assert.Throws<InputException>(() => new MomentNames(["a", "a_b", "b_c", "c"])["corr_a_b_c"]).Message);
}
