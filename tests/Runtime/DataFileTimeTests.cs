using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class DataFileTimeTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private double[] Times(string cells, string? periodColumn = null) => DataFile
        .Read(scratch.Write("data.csv", $"y;date;{periodColumn}\n1;{cells.Replace("|", "\n1;")}\n"))
        .Times("date", periodColumn);

    [Theory]
    [InlineData("1959Q3|1959Q4|1960Q1")]
    [InlineData("1959 q3|1959-Q4|1960:Q1")]
    [InlineData("Q3 1959|Q4 1959|Q1 1960")]
    [InlineData("1959:3|1959:4|1960:1")]
    [InlineData("1959M07|1959M10|1960m1")]
    [InlineData("1959-09|1959-12|1960-03")]
    [InlineData("1959-07-01|1959-10-01|1960-01-01")]
    [InlineData("1959-09-30 23:59:59.999999999|1959-12-31T00:00:00Z|1960-03-31 00:00:00+01:00")]
    [InlineData("19590930|19591231|19600331")]
    [InlineData("01jul1959|Oct 1, 1959|January 1960")]
    [InlineData("30.09.1959|31.12.1959|31.03.1960")]
    [InlineData("9/30/1959|12/31/1959|3/31/1960 12:00:00 AM")]
    [InlineData("01/07/1959|01/10/1959|01/01/1960")]
    [InlineData("7/1/1959|10/1/1959|1/1/1960")]
    [InlineData("1959.5|1959.75|1960")]
    [InlineData("1959,5|1959,75|1960")]
    [InlineData("1959;3|1959;4|1960;1", "quarter")]
    [InlineData("1959.0;3.0|1959.0;4.0|1960.0;1.0", "Quarter")]
    [InlineData("1959;Q3|1959;Q4|1960;Q1", "period")]
    [InlineData("1959;9|1959;12|1960;3", "month")]
    public void Times_Quarters(string cells, string? periodColumn = null) =>
        Assert.Equal([1959.5, 1959.75, 1960], Times(cells, periodColumn));

    [Theory]
    [InlineData("1959M11|1959M12|1960M01")]
    [InlineData("1959:11|1959:12|1960:1")]
    [InlineData("195911|195912|196001")]
    [InlineData("1959-11-30|1959-12-31|1960-01-29")]
    [InlineData("1959.83|1959.917|1960")]
    [InlineData("1959;Nov|1959;Dec|1960;Jan", "month")]
    public void Times_Months(string cells, string? periodColumn = null) =>
        Assert.Equal([23518 / 12.0, 23519 / 12.0, 1960], Times(cells, periodColumn));

    [Theory]
    [InlineData("1960|1959|1960")]
    [InlineData("1960-12-31|1959-12-31|1960-12-31")]
    [InlineData("01/01/1960|01/01/1959|01/01/1960")]
    public void Times_YearsOfAnUnsortedPanel(string cells) => Assert.Equal([1960.0, 1959, 1960], Times(cells));

    [Fact]
    public void Times_ASimulationsClock() => Assert.Equal([0, 0.001, 0.002], Times("0|0.001|0.002"));

    [Theory]
    [InlineData("1959:1|1959:2", "line 2, column date: '1959:1' could be a quarter or a month")]
    [InlineData("1959.3|1959.4|1960.1", "line 2, column date: '1959.3' could be a decimal year")]
    [InlineData("01/01/1959|01/04/1959", "line 3, column date: '01/04/1959' could have the day or the month first")]
    [InlineData("31/03/1959|06/30/1959", "line 3, column date: '06/30/1959' is not in the calendar")]
    [InlineData("1959Q4|1959Q5", "line 3, column date: '1959Q5' is not in the calendar")]
    [InlineData("1959-02-30", "line 2, column date: '1959-02-30' is not in the calendar")]
    [InlineData("1959-01-01|1959-01-08", "line 3, column date: '1959-01-08' shares its month")]
    [InlineData("3/31/59", "line 2, column date: '3/31/59' is not a date with a year of four digits")]
    [InlineData("21551|21641", "line 2, column date: '21551' is too large for a year")]
    [InlineData("1959Q1|Total", "line 3, column date: 'Total' is not a date")]
    [InlineData("1959;4|1959;5", "line 3, column quarter: '1959Q5' is not in the calendar", "quarter")]
    [InlineData("1959.25;2", "line 2, column date: '1959.25' is not a year", "quarter")]
    public void Times_Refuses(string cells, string expected, string? periodColumn = null) => Assert.StartsWith(
        $"{scratch["data.csv"]}, {expected}", Assert.Throws<InputException>(() => Times(cells, periodColumn)).Message);
}
