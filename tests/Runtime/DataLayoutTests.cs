using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>How agencies, surveys and statistical programs lay data out.</summary>
public sealed class DataLayoutTests : IDisposable
{
    private const int Rows = 24;

    private static readonly double[] Values = [.. Enumerable.Range(0, Rows).Select(row => 0.25 + row * 7 % 11 / 8.0)];

    private readonly Scratch scratch = new();
    private readonly Bundle bundle = Bundle.Open(Repository.Solved("krusell-range"));

    public void Dispose()
    {
        bundle.Dispose();
        scratch.Dispose();
    }

    // The fields of a row: {0} its number, {1} a quarter, {2} a value, {3} one of 4 labels, {4} a year for each 4 rows,
    // {5} three times its number, {6} that number from 1800, and {7} a month.
    private static string Table(string above, string row, string below = "") => $"{above}\n" + string.Concat(
        Values.Select((value, i) => string.Format(
            null, $"{row}\n", i, $"{1970 + i / 4}Q{i % 4 + 1}", value, i % 4 + 1, 1970 + i / 4, 3 * i, 1800 + i,
            $"{1970 + i / 12}.{i % 12 + 1:D2}"))) + below;

    private IMomentSource Read(string text, string choices = null) => new Estimator(
        bundle,
        new()
        {
            Data = scratch.Write("d.csv", text),
            Moments = choices is null ? null : scratch.Write("m.toml", choices),
        },
        default).Source;

    private static string Fact(IMomentSource read, string label) => read.Summary.Facts.Single(x => x[0] == label)[1];

    [Theory]
    [InlineData("Title,Output\nUnit:,Per cent\nSeries ID,Y", "{1},{2}", "")]
    [InlineData("CDID,Y\nUnit,%\nRelease date,28-03-2024\nNotes,", "{1},{2}", "")]
    [InlineData("date,Y\n,billions", "{1},{2}", "")]
    [InlineData("Quarterly\ndate,Y", "{1},{2}", "\nAnnual\ndate,Y\n1970,1\n1971,2\n")]
    [InlineData("date,Y", "{1},{2}", "Source: a survey\n")]
    [InlineData("date,Y", "{1},{2}", "\nMean,0.5\n")]
    [InlineData(",TIME_PERIOD,Y", "{6},{1},{2}", "")]
    [InlineData("t,date,Y", "{0},{1},{2}", "")]
    [InlineData("year,q,Y,C_note", "{4},{3},{2},a", "")]
    public void QuarterlySeries_IsFound(string above, string row, string below)
    {
        IMomentSource read = Read(Table(above, row, below));
        Assert.Equal(Values.Average(), read.Targets[0], 1e-12);
        Assert.Equal("1970Q1 to 1975Q4", Fact(read, "span"));
    }

    [Fact]
    public void YearsWithTheNumberOfAMonth_AreMonthly() =>
        Assert.Equal("1970M01 to 1971M12", Fact(Read(Table("date,Y", "{7},{2}")), "span"));

    [Theory]
    [InlineData("date,y", "{1},{2}", "column 'y' was taken for the model's Y")]
    [InlineData("date,c", "{1},{2}", "taken for one agent's history")]
    [InlineData("date,Y,date.1", "{1},{2},{7}", "'date' was taken for the dates of every series")]
    [InlineData("t,Y", "{5},{2}", "If they count quarters, give --every 0.75")]
    [InlineData("date,Y,wtrep01,finlwt21", "{1},{2},1,1", "write weight = \"finlwt21\"")]
    [InlineData("date,Y", "{1},{5}.{3}", "is mostly a trend")]
    public void WhatMayBeMisread_IsNamed(string above, string row, string warning) => Assert.Contains(
        Read(Table(above, row)).Assumptions, text => text.Contains(warning, StringComparison.Ordinal));

    [Theory]
    [InlineData("-999", "-888", "write missing = [-999, -888]")]
    [InlineData("999999", ":", "write missing = [\":\", 999999]")]
    public void TwoCodes_DoNotHideEachOther(string first, string second, string advice) => Assert.Contains(
        Read(Table("date,Y", "{1},{2}", $"1976Q1,{first}\n1976Q2,{second}\n")).Assumptions,
        text => text.Contains(advice, StringComparison.Ordinal));

    [Theory]
    [InlineData("date,Y", "{1},{2}", "1976Q1,refused\n", "write missing = [\"refused\"]")]
    [InlineData("id,date,Y", "{0},{1},{2}", "99,1972Q1,1\n", "line 26, column date: this date repeats")]
    [InlineData("economy,hh,year,c", "1,{3},{4},{2}", "", "write unit = [\"economy\", \"hh\"]")]
    [InlineData("year,c,weight", "1970,{2},{2}", "", "write unit = \"row\"")]
    [InlineData("c", "{2}", "", "write unit = \"row\"")]
    [InlineData("year\tY", "{6}\t987", "1824\t1.003\n", "'1.003' could mean 1003")]
    public void WhatIsInDoubt_IsRefused(string above, string row, string below, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Read(Table(above, row, below))).Message);

    [Theory]
    [InlineData("c", "{2}", "unit = 'row'", "0 to 0")]
    [InlineData("year,c", "{4},{2}", "unit = 'row'", "1970 to 1975")]
    [InlineData("id,year,c", "{3},{4},{2}", "unit = ['id', 'year']", "1970 to 1975")]
    public void CrossSections_KeepTheirDates(string above, string row, string choices, string span)
    {
        IMomentSource read = Read(Table(above, row), choices);
        Assert.Equal(["mean_c", "sd_c"], read.Names);
        Assert.Equal(span, Fact(read, "span"));
        Assert.StartsWith("24 agents", Fact(read, "units"));
    }

    [Fact]
    public void AgentsOfDifferentEconomies_MeetDifferentShocks()
    {
        string path = scratch.Write("d.csv", Table("economy,agent,t,c,r", "{3},{4},0,{2},{3}"));
        ObservedData data = new(path, new(), bundle.Manifest, every: null);
        int rate = Array.FindIndex(data.Series, series => series.Variable == "r");
        Replicas replicas = new(bundle, new() { Economies = 1, BurnIn = 1 }, data, new(1));
        double[] rates = replicas.Run([new Dictionary<string, double>()], x => x.Units)[0][0]
            .Select(unit => unit[rate][0]).ToArray();
        Assert.Equal([6, 6, 6, 6], rates.CountBy(value => value).Select(x => x.Value));
    }

    [Theory]
    [InlineData("economy,agent")]
    [InlineData("region,id")]
    public void SeriesThatGroupsOfUnitsRepeat_CountOnceForEachGroup(string units)
    {
        IEnumerable<string> rows =
            from unit in Enumerable.Range(0, 20)
            from year in Enumerable.Range(0, 10)
            select $"{unit % 2},{unit},{1990 + year},{Values[year + unit % 2]}\n";
        Assert.Contains("20 observations of 2 units", Read($"{units},year,Y\n{string.Concat(rows)}").Method);
    }

    [Fact]
    public void UnitsWithNothingObserved_AreNoClusters()
    {
        string empty = string.Concat(Enumerable.Range(1, 40).Select(unit => $"{unit},1970Q1,NA\n"));
        Assert.Contains("24 observations of 1 unit", Read(Table("id,date,Y", "0,{1},{2}", empty)).Method);
    }
}
