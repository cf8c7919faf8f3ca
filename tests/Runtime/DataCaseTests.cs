using System.Text.RegularExpressions;
using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Files as economists bring them, in tests/cases/data, with the result that each should give.</summary>
public sealed partial class DataCaseTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Bundle dividend = Bundle.Open(Repository.Solved("dividend-range"));

    public void Dispose()
    {
        dividend.Dispose();
        scratch.Dispose();
    }

    private static string Case(string name) => Repository.Case($"data/{name}");

    private static Dictionary<string, double> Fixed(string name, double value) => new() { [name] = value };

    private static Estimation Estimate(Bundle bundle, EstimationSettings settings) =>
        Estimator.Run(bundle, settings, default, certifies: false);

    private static Estimation Krusell(EstimationSettings settings)
    {
        using Bundle bundle = Bundle.Open(Repository.Solved("krusell-range"));
        int? replicas = settings.Data is null ? null : 64;
        return Estimate(
            bundle, settings with { Dt = 0.25, Economies = 8, BurnIn = settings.BurnIn ?? 10, Replicas = replicas });
    }

    private static void AssertWarns(IEnumerable<string> warnings, string text) =>
        Assert.Contains(warnings, warning => warning.Contains(text, StringComparison.Ordinal));

    private static double[] Column(Estimation found, string table, string name) =>
        [.. found.Tables[table].Single(column => column.Name == name).Values.Cast<double?>()
            .Select(x => x ?? double.NaN)];

    [GeneratedRegex("""rite (\w+ = (\[.*?\]|".*?"|\d+)) in the --moments file""")]
    private static partial Regex Advice();

    private IMomentSource Read(string data, double? every = null, string choices = null, Bundle bundle = null)
    {
        string moments = string.IsNullOrEmpty(choices) ? null : scratch.Write("m.toml", choices);
        EstimationSettings settings = new() { Data = data, Every = every, Moments = moments };
        return new Estimator(bundle ?? dividend, settings, default).Source;
    }

    [Fact]
    public void CleanData_KeepTheirEstimates_UnderEitherCovariance()
    {
        Estimation usual = Estimate(dividend, new() { Data = Case("good.csv") });
        Estimation fromData = Estimate(dividend, new() { Data = Case("good.csv"), Covariance = CovarianceSource.Data });
        Assert.All([usual, fromData], found =>
        {
            Assert.Equal(0.630493, found.Parameters[0].Value, 1e-5);
            Assert.Equal(0.0103731, found.Parameters[1].Value, 1e-6);
        });
        Assert.Equal(0.134313, fromData.Parameters[0].StandardError, 1e-5);
        Assert.Contains("the covariance of 200 replicas", usual.Method);

        // No estimate of kappa is better than the root of 2 kappa over the years, though the data's covariance says so.
        Assert.InRange(usual.Parameters[0].StandardError / Math.Sqrt(2 * 0.63 / 50), 1, 1.35);
    }

    [Theory]
    [InlineData("counter.csv", 0.25, "good.csv", "")]
    [InlineData("qtr.csv", null, "good.csv", "")]
    [InlineData("year_index.parquet", null, "year_index.csv", "")]
    [InlineData("row_id.csv", null, "good.csv", "column 'id' only numbers the rows")]
    [InlineData("day_counts.csv", null, "good.csv", "look like counts of days since 1960")]
    [InlineData("by_id", null, "by_id.csv", "id was taken for the units")]
    public void UntidyData_AreReadAsTheirCleanTwin_AndTheAdviceStatesIt(
        string name, double? every, string clean, string warning)
    {
        IMomentSource read = Read(Case(name), every), twin = Read(Case(clean));
        Assert.Equal(twin.Targets, read.Targets);
        Assert.Equal(twin.Method, read.Method);
        if (warning == "")
        {
            Assert.Empty(read.Assumptions);
            return;
        }
        Assert.Contains(warning, Assert.Single(read.Assumptions));
        IMomentSource stated = Read(Case(name), every, Advice().Match(read.Assumptions.Single()).Groups[1].Value);
        Assert.Equal(twin.Targets, stated.Targets);
        Assert.Empty(stated.Assumptions);
    }

    [Theory]
    [InlineData("counter.csv", 0.02218, "200", "taken to count years. If they count quarters, give --every 0.25")]
    [InlineData("code_rows.csv", 0.01542, "12", "left out line 2 ('factors') and line 3 ('transform')")]
    [InlineData("unnamed_dates.csv", 0.01555, "11", "the dates jump from 2002Q1 to 2002Q3")]
    [InlineData("sentinel.csv", 0.0158, "10", "line 2, column g: '-99.99' was taken for a missing value")]
    [InlineData("gap.csv", 0.02181, "11", "line 7, column g: 'NA' was taken for a missing value")]
    [InlineData("two_tables.csv", 0.01542, "12", "a second table or a note starts on line 17")]
    [InlineData("repeated.csv", 0.02166, "12", "counted as one series")]
    public void WhatWasAssumed_IsAWarning(string name, double mean, string observed, string warning)
    {
        IMomentSource read = Read(Case(name));
        Assert.Equal(mean, read.Targets[0], 1e-5);
        Assert.Equal(observed, read.Summary.Series[0][Array.IndexOf(DataSummary.SeriesHeadings, "observed")]);
        AssertWarns(read.Assumptions, warning);
        foreach (Match advice in read.Assumptions.Select(text => Advice().Match(text)).Where(match => match.Success))
        {
            IMomentSource stated = Read(Case(name), choices: advice.Groups[1].Value);
            Assert.Equal(read.Targets, stated.Targets);
            Assert.Equal(read.Assumptions.Count() - 1, stated.Assumptions.Count());
        }
    }

    [Theory]
    [InlineData("-999", "", 1, "'-999' was taken for a missing value")]
    [InlineData("9999998", "", 1, "was taken for a missing value")]
    [InlineData(".a", "", 1, "'.a' was taken for a missing value")]
    [InlineData("-7", "", 0, "-7 is unlike all the other values, and was counted")]
    [InlineData("-7", "missing = [-7]", 1, "")]
    [InlineData("refused", "missing = 'refused'", 1, "")]
    [InlineData("-999", "missing = []", 0, "")]
    public void Codes_AreMissingIfDeclaredOrPlain(string code, string choices, int missing, string warning)
    {
        IMomentSource read =
            Read(scratch.Write("d.csv", File.ReadAllText(Case("gap.csv")).Replace("NA", code)), choices: choices);
        Assert.Equal($"{missing}", read.Summary.Series[0][Array.IndexOf(DataSummary.SeriesHeadings, "missing")]);
        if (warning == "") Assert.Empty(read.Assumptions);
        else AssertWarns(read.Assumptions, warning);
    }

    [Theory]
    [InlineData("quarters since 1960", 40, 1)]
    [InlineData("months since 1960", 120, 3)]
    public void StatasCounts_AreDates(string counts, int first, int step)
    {
        double[] values = DataFile.Read(Case("good.csv")).Numbers("g");
        string text = string.Join('\n', values.Select((g, t) => $"{first + step * t},{g}"));
        IMomentSource read = Read(scratch.Write("d.csv", $"date,g\n{text}"), choices: $"counts = '{counts}'");
        Assert.Contains(["span", "1970Q1 to 2019Q4"], read.Summary.Facts);
    }

    [Fact]
    public void YearsAcross_AreRefused() => Assert.Contains(
        "line 1: the years or dates run across",
        Assert.Throws<InputException>(() => Read(Case("wide_years.csv"))).Message);

    [Fact]
    public void RowNumber_BesideThePanelsOwnUnits_IsRefused()
    {
        string[] lines = File.ReadAllLines(Case("by_id.csv"));
        string data = scratch.Write(
            "d.csv", "id,firm,year,g\n" + string.Concat(lines.Skip(1).Select((line, i) => $"{i},{line}\n")));
        string advice = Advice().Match(Assert.Throws<InputException>(() => Read(data)).Message).Groups[1].Value;
        Assert.Equal(Read(Case("by_id.csv")).Targets, Read(data, choices: advice).Targets);
    }

    [Fact]
    public void Replicas_HaveTheDatasGaps_AndItsFilter()
    {
        ObservedData data = new(Case("gap.csv"), new() { Series = [new("g", "") { Filter = new LinearDetrending() }] },
            dividend.Manifest, null);
        double[] replica =
            new Replicas(dividend, new(), data, new(1)).Run([Fixed("kappa", 1)], x => x.Units[0][0])[0][0];
        Assert.Equal(data.Sample.Units[0][0].Select(double.IsNaN), replica.Select(double.IsNaN));
        Assert.Equal(0, replica.Index().Where(x => double.IsFinite(x.Item)).Sum(x => x.Index * x.Item), 1e-12);
    }

    // Each household is interviewed once a year, in its own quarter, and reports the interest rate of that quarter.
    [Fact]
    public void Replicas_OfStaggeredInterviews_ShareOneCalendar()
    {
        using Bundle krusell = Bundle.Open(Repository.Solved("krusell-range"));
        double[][] Rates(int units, int dates, double every)
        {
            IEnumerable<string> rows =
                from unit in Enumerable.Range(0, units)
                from date in Enumerable.Range(0, dates)
                select $"{unit},{unit / 4.0 + date * every},{unit + date},{unit / 4.0 + date * every}\n";
            ObservedData data =
                new(scratch.Write("d.csv", $"id,t,c,r\n{string.Concat(rows)}"), new(), krusell.Manifest, null);
            int rate = Array.FindIndex(data.Series, series => series.Variable == "r");
            Replicas replicas = new(krusell, new() { Economies = 1, BurnIn = 0, Dt = 0.25 }, data, new(1));
            return replicas.Run([Fixed("rho", 0.04)],
                sample => sample.Units.Select(unit => unit[rate]).ToArray())[0][0];
        }
        double[] quarterly = Rates(units: 1, dates: 36, every: 0.25)[0];
        Assert.All(Rates(units: 6, dates: 8, every: 1).Index(), unit =>
            Assert.Equal(unit.Item.Select((_, year) => quarterly[unit.Index + 4 * year]), unit.Item));
    }

    [Fact]
    public void OneSeriesOnManyIds_HasTheErrorOfOneCopy()
    {
        EstimationSettings settings =
            new() { Data = Case("repeated.csv"), Moments = Case("sd_g.toml"), Set = Fixed("kappa", 0.5) };
        ParameterEstimate found =
            Estimate(dividend, settings with { Covariance = CovarianceSource.Data }).Parameters[0];
        Assert.Equal(0.0154, found.Value, 1e-4);
        Assert.Equal(0.0033, found.StandardError, 1e-4);
    }

    [Fact]
    public void Targets_OfAQuarterlyAutocorrelation_NeedTheirFrequency()
    {
        EstimationSettings settings = new() { Targets = Case("quarterly_autocorr.csv") };
        AssertWarns(new Estimator(dividend, settings, default).Source.Assumptions, "taken to be annual");
        Estimation found = Estimate(dividend, settings with { Every = 0.25 });
        Assert.Equal(0.518, found.Parameters[0].Value, 1e-3);
        Assert.DoesNotContain(found.Warnings, warning => warning.Contains("--every", StringComparison.Ordinal));
    }

    [Fact]
    public void Targets_WithoutErrors_GetNoConfidenceIntervalAndNoTest()
    {
        string targets = scratch.Write("t.csv", File.ReadAllText(Case("no_se.csv")).TrimEnd() + "\nmean_g,0.02\n");
        Estimation found = Estimate(dividend, new() { Targets = targets, Every = 0.25, Years = 25 });
        Assert.Contains("the simulation's noise alone", found.Intervals);
        Assert.Null(found.JTest);
        Assert.All(Column(found, Estimation.Fit, "t"), t => Assert.Equal(double.NaN, t));
    }

    [Fact]
    public void OnAnEdge_TheTestsTakeTheParameterAsFixed()
    {
        Estimation found = Estimate(dividend, new() { Targets = Case("edge_targets.csv"), Years = 50 });
        double[] Fit(string name) => Column(found, Estimation.Fit, name);
        Assert.Equal([0.1, 0.004], found.Parameters.Select(x => x.Value));
        Assert.Equal(3, found.JTest.DegreesOfFreedom);
        Assert.All(
            [0, 1, 2], i => Assert.Equal((Fit("model")[i] - Fit("target")[i]) / Fit("se")[i], Fit("t")[i], 1e-6));
    }

    [Fact]
    public void MomentsAtALag_FindTheParameters()
    {
        Estimation found =
            Estimate(dividend, new() { Data = Case("good.csv"), Moments = Case("lag4.toml"), Dt = 0.125 });
        Assert.Equal(0.5, found.Parameters[0].Value, 2 * found.Parameters[0].StandardError);
        Assert.InRange(found.Parameters[0].StandardError, 0.1, 0.3);
    }

    [Fact]
    public void LateStart_IsComparedWithTheModelsOwnDates()
    {
        using Bundle growth = Bundle.Open(Repository.Solved("growth-range"));
        EstimationSettings settings =
            new() { Data = Case("late_start.csv"), Moments = Case("late_start.toml"), Replicas = 20 };
        Estimation found = Estimate(growth, settings);
        Assert.Equal(0.9, found.Parameters[0].Value, 0.01);
        AssertWarns(found.Warnings, "the data start at its date 5");

        string dated = scratch.Write(
            "d.csv", File.ReadAllText(settings.Data).Replace(",5.0,", ",1995,").Replace(",6.0,", ",1996,"));
        string choices = scratch.Write("m.toml", "moments = ['mean_c_1']\norigin = 1990");
        Assert.Equal(found.Parameters, Estimate(growth, settings with { Data = dated, Moments = choices }).Parameters);
        Assert.Contains("growth ends at 10",
            Assert.Throws<InputException>(() => Read(dated, null, "origin = 1980", growth)).Message);
    }

    [Fact]
    public void SurveyWeights_CountOnceNamed()
    {
        using Bundle krusell = Bundle.Open(Repository.Solved("krusell-range"));
        const string Moments = "moments = ['mean_c', 'sd_c']\n";
        IMomentSource unweighted = Read(Case("weighted.csv"), 1, Moments, krusell);
        Assert.Equal(3.587, unweighted.Targets[0], 1e-3);
        string advice = Advice().Match(unweighted.Assumptions.Last()).Groups[1].Value;
        Assert.Equal(3.377, Read(Case("weighted.csv"), 1, Moments + advice, krusell).Targets[0], 1e-3);
    }

    [Fact]
    public void QuarterlyGrowthTarget_FindsSigma_AndALongStepIsNamed()
    {
        Estimation found =
            Krusell(new() { Targets = Case("quarterly_target.csv"), Every = 0.25, Set = Fixed("rho", 0.036) });
        Assert.Equal(0.015, found.Parameters[0].Value, 1e-3);
        AssertWarns(found.Warnings, "--dt 0.25 is above 0.1");
    }

    [Fact]
    public void RotatingPanel_StaysOnItsCalendar()
    {
        Estimation found =
            Krusell(new() { Data = Case("rotating.csv"), Moments = Case("rotating.toml"), Set = Fixed("rho", 0.036) });
        Assert.Equal(0.02, found.Parameters[0].Value, 0.004);
    }

    [Theory]
    [InlineData("lags.toml")]
    [InlineData("mean_c.toml")]
    public void Panel_KeepsTheVarianceOfSharedShocks(string choices)
    {
        Estimation found = Krusell(
            new() { Data = Case("panel.csv"), Moments = Case(choices), Set = Fixed("sigma", 0.02), BurnIn = 20 });
        Assert.InRange(found.Parameters[0].StandardError, 0.01, 0.018);
    }

    [Fact]
    public void NearlySingularCovariance_GetsDiagonalWeights()
    {
        Estimation found = Krusell(new() { Data = Case("singular.csv"), Moments = Case("singular.toml") });
        AssertWarns(found.Warnings, "nearly singular: sd_growth_Y, sd_growth_C");
        Assert.Contains("diagonal weights", found.Method);
        Assert.Equal(0.036, found.Parameters[1].Value, 2 * found.Parameters[1].StandardError);
        Assert.InRange(found.Parameters[1].StandardError, 0.001, 0.003);
    }

    [Fact]
    public void FilteredData_MeetTheFilteredModel()
    {
        EstimationSettings settings =
            new() { Data = Case("hp_output.csv"), Moments = Case("hp_output.toml"), Set = Fixed("rho", 0.036) };
        Estimation raw = Krusell(settings);
        AssertWarns(raw.Warnings, "as if it were filtered already");
        AssertWarns(raw.Warnings, "in the model at the estimate");
        string choices =
            File.ReadAllText(settings.Moments).Replace("log = true", "log = true, filter = 'hp', filtered = true");
        Estimation found = Krusell(settings with { Moments = scratch.Write("m.toml", choices) });
        Assert.Equal(0.035, found.Parameters[0].Value, 0.004);
    }

    [Fact]
    public void ColumnOfGrowthRates_MeetsTheModelsGrowth()
    {
        Estimation found =
            Krusell(new() { Data = Case("growth.csv"), Moments = Case("growth.toml"), Set = Fixed("rho", 0.036) });
        Assert.Equal(0.02, found.Parameters[0].Value, 0.002);
        AssertWarns(found.Warnings, "taken for the growth over one period");
    }

    [Fact]
    public void Intervals_CoverTheTruth_AndTheJTestSeldomRejects()
    {
        EstimationSettings settings = new() { Economies = 4, Replicas = 60, Dt = 0.25, Starts = 2 };
        InferenceAccuracy.Rates rates = InferenceAccuracy.OfSeries(dividend, kappa: 0.15, samples: 20, settings);
        Assert.All([.. rates.Missed.Values, rates.Rejected], rate => Assert.InRange(rate, 0, 3 / 20.0));
    }

    [Fact]
    public void Intervals_CoverTheTruth_InAWeightedRotatingPanel()
    {
        using Bundle krusell = Bundle.Open(Repository.Solved("krusell-range"));
        EstimationSettings settings = new() { Economies = 2, Replicas = 32, Starts = 2 };
        InferenceAccuracy.Rates rates = InferenceAccuracy.OfRotatingPanel(krusell, samples: 6, settings);
        Assert.All([.. rates.Missed.Values, rates.Rejected], rate => Assert.InRange(rate, 0, 1 / 6.0));
    }

    [Fact]
    public void DryRun_PrintsTheReadingAlone_AndTheReportDrawsIt()
    {
        string[] command =
            ["estimate", Repository.Solved("dividend-range"), "--data", Case("row_id.csv"), "--out", scratch["found"]];
        Outcome dry = Tool.Ergodic([.. command, "--dry-run"]);
        Assert.Matches("(?s)dates +quarterly, from date.*1970Q1 to 2019Q4.*unused columns +id", dry.Output);
        Assert.Matches(@"0\.02218 +0\.009305\s*$", dry.Output);
        Assert.Contains("only numbers the rows", dry.Errors);
        Assert.False(Directory.Exists(scratch["found"]));

        Assert.StartsWith(dry.Output, Tool.Ergodic([.. command, "--dt", "0.25", "--economies", "4"]).Output);
        string page = File.ReadAllText(Report.Write(scratch["found"]).Page);
        Assert.All(["1970Q1 to 2019Q4", "g in the data and in the model"], text => Assert.Contains(text, page));
        Assert.Equal(
            200 * (1 + DataBesideModel.ReplicasShown), DataFile.Read(scratch["found/series.parquet"]).RowCount);
    }
}
