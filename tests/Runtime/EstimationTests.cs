using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Tests;

/// <summary>A dividend claim, solved once over ranges of two parameters.</summary>
public sealed class RangedDividend : IDisposable
{
    private readonly Scratch scratch = new();

    public RangedDividend()
    {
        TrainingOptions options =
            new(scratch["bundle"]) { Preset = Preset.Quick, Ranges = ["kappa=0.5:1.8", "sigma_g=0.015:0.025"] };
        Folder = Trainer.Train(new Dividend { Lam = 0, R = 0.05 }, options).Folder;
        Bundle = Bundle.Open(Folder);
    }

    public string Folder { get; }

    public Bundle Bundle { get; }

    public void Dispose()
    {
        Bundle.Dispose();
        scratch.Dispose();
    }
}

public sealed class EstimationTests(RangedDividend solved) : IClassFixture<RangedDividend>, IDisposable
{
    private static readonly double[] Sample = InferenceAccuracy.Series(1, 160);

    private readonly Scratch scratch = new();

    [Fact]
    public void Range_MakesTheParameterAnInput_OfEvalAndSimulate()
    {
        // The ratio is the integral over maturities of a lognormal's mean.
        static double Strip(double t, double g, double kappa, double sigma)
        {
            double b = (1 - Math.Exp(-kappa * t)) / kappa, mean = 0.02 - 0.2 * sigma / kappa;
            double convexity = sigma * sigma / (2 * kappa * kappa) * (t - b - kappa * b * b / 2);
            return Math.Exp((mean - 0.08) * t + (g - mean) * b + convexity);
        }

        static double Ratio(double g, double kappa, double sigma) =>
            Enumerable.Range(0, 40_000).Select(i => (i + 0.5) / 100).Sum(t => Strip(t, g, kappa, sigma) / 100);
        Table points = new(("g", [0, 0.04]), ("kappa", [0.5, 1.7]), ("sigma_g", [0.025, 0.016]));
        IReadOnlyList<double> ratios = solved.Bundle.Evaluate(points).Table["ratio"];
        double[] exact = [Ratio(0, 0.5, 0.025), Ratio(0.04, 1.7, 0.016)];
        Assert.True(Measurement.Relative("ratio", ratios.Zip(exact), 3e-4).Passed);

        SimulationSettings settings =
            new() { Economies = 64, BurnIn = 5, Years = 20, Set = new Dictionary<string, double> { ["kappa"] = 0.5 } };
        Assert.Equal(0.02, solved.Bundle.Simulate(scratch["run"], settings).Moments["sd_g"].Value, 0.002);
        SimulationSettings outside = new() { Set = new Dictionary<string, double> { ["kappa"] = 2 } };
        var refusal = Assert.Throws<InputException>(() => solved.Bundle.Simulate(scratch["run"], outside));
        Assert.Contains("outside 0.5 to 1.8", refusal.Message);
    }

    [Fact]
    public void StandardErrors_AreThoseOfTheClosedForm()
    {
        Estimation found = Estimate(InferenceAccuracy.Csv(InferenceAccuracy.Series(2, 1200)));
        double rho = Math.Exp(-0.25), noise = Math.Sqrt(1 + 1.0 / 4);
        double kappaError = noise * 4 * Math.Sqrt((1 - rho * rho) / 1200) / rho;
        double sigmaError = noise * 0.02 / Math.Sqrt(2 * 1200);
        Assert.Equal(1, found.Parameters[0].StandardError / kappaError, 0.25);
        Assert.Equal(1, found.Parameters[1].StandardError / sigmaError, 0.25);
    }

    [Fact]
    public void Covariances_MatchStatsmodels()
    {
        DataFile file = DataFile.Read(Path.Combine(Repository.Root, "data", "us", "macrodata.csv"));
        string[] names = ["unemp", "infl", "realint"];
        double[][] Unit(int[] rows) => [.. names.Select(x => rows.Select(row => file.Numbers(x)[row]).ToArray())];
        double[][][] Shares(int size) => [.. names.Select(name => new MomentNames(names)[$"mean_{name}"]
            .Measure(new([.. Enumerable.Range(0, file.RowCount).Chunk(size).Select(Unit)], 0.25)).Influences)];
        foreach (var kind in Repository.Reference("hac").GroupBy(row => row.Text["kind"]))
        {
            Matrix<double> ours = kind.Key == "clustered"
                ? LongRunCovariance.Clustered(Shares(4))
                : LongRunCovariance.NeweyWest(Shares(file.RowCount), int.Parse(kind.Key[4..], null));
            Assert.All(kind, row => Assert.Equal(row["value"], ours[(int)row["row"], (int)row["column"]], 1e-12));
        }
    }

    [Fact]
    public void Prewhitening_GivesTheVariancesOfAPersistentSeries_AndOfMomentsThatAlmostCancel()
    {
        const int Dates = 2000;
        string[] names = ["mean_g", "sd_g", "autocorr_g", "sd_g"];
        double[][][] Shares(int seed) => [.. names.Select(name =>
            new MomentNames(["g"])[name].Measure(new([[InferenceAccuracy.Series(seed, Dates)]], 1)).Influences)];
        Matrix<double> mean = Enumerable.Range(0, 40)
            .Select(seed => LongRunCovariance.Prewhitened(Shares(seed))!.Value.Covariance)
            .Aggregate((a, b) => a + b) / 40;
        double rho = Math.Exp(-0.25), sd = 0.02 / Math.Sqrt(2);
        Assert.Equal(1, mean[0, 0] / (sd * sd * (1 + rho) / (1 - rho) / Dates), 0.06);

        // The slopes of the log of the innovations' standard deviation, whose variance is 1 / 2T.
        Vector<double> slopes = Vector<double>.Build.Dense([0, 0.5 / sd, -rho / (1 - rho * rho), 0.5 / sd]);
        Assert.Equal(1, slopes * mean * slopes * 2 * Dates, 0.1);
        Assert.Null(LongRunCovariance.Prewhitened([.. Shares(0).Select(x => new[] { x[0][..40] })]));
    }

    [Theory]
    [InlineData("sd_x")]
    [InlineData("cv_x")]
    [InlineData("corr_x_y")]
    [InlineData("sdratio_x_y")]
    [InlineData("slope_y_x")]
    public void Shares_AreWhatLeavingEachObservationOutChanges(string name)
    {
        double[] x = InferenceAccuracy.Series(3, 4000);
        double[] y = [.. x.Zip(InferenceAccuracy.Series(4, 4000), (a, b) => a + b)];
        SeriesMoment moment = new MomentNames(["x", "y"])[name];
        (double value, double[][] shares) = moment.Measure(new([[x, y]], 1));
        Assert.Equal(1, (value - moment.Measure(new([[x[1..], y[1..]]], 1)).Value) / shares[0][0], 0.01);
    }

    [Fact]
    public void Data_AsPeopleSaveThem_GiveTheCleanResult()
    {
        string untidy = "\uFEFFDividends, per cent\r\n\r\nYear;Quarter;Growth Rate ;Note\r\n" + string.Concat(
            Sample.Select((g, t) => $"{1500 + t / 4};{t % 4 + 1};{$"{100 * g}".Replace('.', ',')};n/a\r\n").Reverse());
        Estimation clean = Estimate(InferenceAccuracy.Csv(Sample));
        Estimation same = Estimate(untidy, "[series.g]\ncolumn = 'growthrate'\nscale = 0.01");
        Assert.All(
            clean.Parameters.Zip(same.Parameters), pair => Assert.Equal(pair.First.Value, pair.Second.Value, 1e-8));
    }

    [Fact]
    public void Flows_AreAveragedOverThePeriod()
    {
        // Yearly means of the quarters, by the trapezoid rule, are smoother than the process. Read as stocks, they
        // mislead.
        double[] quarters = InferenceAccuracy.Series(5, 2001);
        double Mean(int year) =>
            (quarters[(4 * year)..(4 * year + 4)].Sum() + (quarters[4 * year + 4] - quarters[4 * year]) / 2) / 4;
        IEnumerable<string> rows = Enumerable.Range(0, 500).Select(year => $"{1000 + year},{Mean(year)}\n");
        string yearly = "year,g\n" + string.Concat(rows);
        ParameterEstimate flow = Estimate(yearly, "[series]\ng = { flow = true }").Parameters[1];
        Assert.Equal(InferenceAccuracy.Sigma, flow.Value, 3 * flow.StandardError);
        Assert.Contains(
            Estimate(yearly).Warnings,
            warning => warning.StartsWith("sigma_g = 0.015 is on the edge", StringComparison.Ordinal));
    }

    [Fact]
    public void Panel_InParquet_IsClustered_AndTheToolWritesEveryTable()
    {
        Dictionary<string, double> truth = new() { ["kappa"] = 0.8, ["sigma_g"] = 0.022 };
        solved.Bundle.Simulate(
            scratch["run"], new() { Economies = 40, Years = 10, Every = 0.5, BurnIn = 5, Seed = 3, Set = truth });
        Outcome outcome = Tool.Ergodic(
            "estimate", solved.Folder, "--data", scratch["run/aggregates"], "--burn-in", "5", "--out", scratch["found"],
            "--moments", scratch.Write("m.toml", "moments = ['sd_g', 'autocorr_g', 'mean_ratio']"));
        Assert.Contains("840 observations of 40 units, 0.5 years apart; clustered by unit", outcome.Output);
        DataFile estimates = DataFile.Read(scratch["found/estimates.parquet"]);
        Assert.Equal(["parameter", "estimate", "se", "lower", "upper"], estimates.Names);
        Assert.All(
            truth.Values.Index(),
            x => Assert.Equal(x.Item, estimates.Numbers("estimate")[x.Index], 3 * estimates.Numbers("se")[x.Index]));
        Assert.All(
            Estimation.Layout.Entries.Where(x => x.EndsWith("parquet", StringComparison.Ordinal)),
            name => Assert.True(DataFile.Read(scratch[$"found/{name}"]).RowCount > 0));
    }

    [Theory]
    [InlineData("mean_g,0.02,0.001\nsd_g,0.014,0.001", "is weakly identified")]
    [InlineData("autocorr_g,0.37,0.01\nsd_g,0.014,0.0002\nmean_g,0.03,0.001", "J test rejects")]
    [InlineData("autocorr_g,0.9,0.01\nsd_g,0.014,0.0002", "No parameters in the box attain")]
    public void Targets_ThatDecideNothing_GetAWarning(string rows, string warning)
    {
        string targets = scratch.Write("t.csv", $"moment,value,se\n{rows}");
        EstimationSettings settings = new() { Targets = targets, Years = 50 };
        Assert.Contains(
            Estimator.Run(solved.Bundle, settings, default, false).Warnings,
            text => text.Contains(warning, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("1502Q1,", "1502Q1,soon\n1499Q4,", null, "line 10, column g")]
    [InlineData("1502Q1,", "1502Q2,", null, "this date repeats that of")]
    [InlineData("1502Q1,", "1502M02,", null, "no multiple of the usual 0.25")]
    [InlineData("date,g", "date,growth", null, "no column is named as one of the model's variables")]
    [InlineData("date", "date", "moments = ['sd_g']", "fewer moments than parameters")]
    [InlineData("date", "date", "\nmoments = ['sd_g', 'sd_h']", "line 2: unknown moment 'sd_h'")]
    [InlineData("date", "date", "[series]\ng = { scael = 2 }", "Did you mean 'scale'?")]
    [InlineData("date", "date", "moments = ['sd_g', 'mean_hp_g']", "the filter takes out the mean")]
    [InlineData("date", "date", "moments = ['sd_g', 'autocorr200_g']", "no unit is observed at the dates")]
    [InlineData("date", "date", "[series]\ng = { filtered = true }", "filtered needs the filter")]
    [InlineData("date", "date", "[series]\ng = { lambda = 5 }", "lambda goes with filter = \"hp\"")]
    [InlineData("date", "date", "[series]\ng = 'g'\nweight = 'w'", "line 3: weight is for all the series")]
    [InlineData("date", "date", "weight = 'g'", "a weight must be zero or more")]
    [InlineData("date", "date", "moments = ['sd_g', 'sd_growth_g']", "sd_growth_g is undefined")]
    public void BadData_AreRefused_WithThePlace(string old, string replacement, string? choices, string message)
    {
        string data = InferenceAccuracy.Csv(Sample).Replace(old, replacement);
        Assert.Contains(message, Assert.Throws<InputException>(() => Estimate(data, choices)).Message);
    }

    [Theory]
    [InlineData("kappa=2:1", "below the second")]
    [InlineData("kappa=0:1", "kappa > 0")]
    [InlineData("kappa=1", "NAME=LOW:HIGH")]
    [InlineData("r=-0.1:0.1", "At r = -0.1, a corner of --range")]
    public void BadRange_IsRefused(string range, string message) => Assert.Contains(
        message,
        Assert.Throws<InputException>(
            () => Trainer.Train(new Dividend(), new(scratch["no"]) { Ranges = [range] })).Message);

    public void Dispose() => scratch.Dispose();

    private Estimation Estimate(string data, string? choices = null) => Estimator.Run(
        solved.Bundle,
        new()
        {
            Data = scratch.Write("data.csv", data), Moments = choices is null ? null : scratch.Write("m.toml", choices),
            Economies = 4, BurnIn = 5, Replicas = 60,
        },
        default, certifies: false);
}
