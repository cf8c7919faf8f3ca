using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class DataFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private DataFile Read(string text) => DataFile.Read(scratch.Write("data.csv", text));

    private static string Refusal(Func<object> action) => Assert.Throws<InputException>(action).Message;

    [Theory]
    [InlineData("id,date,gdp\nA,1959Q1,1234.5\nB,1959Q2,-0.5\n")]
    [InlineData("ID; Date ;G D P\r\nA;1959Q1;1.234,5\r\n;;\r\nB;1959Q2;-0,5\r\n")]
    [InlineData("Output, by unit,\nSource,BEA,\nYear,2024,\n\nid,date,gdp\nA,1959Q1,\"1,234.5\"\nB,1959Q2,-0.5\n")]
    [InlineData("Output\n2024-05-01\ndate\tid\tgdp\n1959Q1\tA\t1234.5\n1959Q2\tB\t-0.5\n")]
    [InlineData(
        "id,date,gdp,10y,\"GDP, 2005\",inf,note,note\n"
        + "A,1959Q1,1234.5,NA,,.,5\" disks,\nB,1959Q2,-0.5,x,1,1,\"a, b\",\n")]
    [InlineData("id,date,gdp,note\nA,1959Q1,1234.5,\"two,\nlines\"\nB,1959Q2,-0.5,\n")]
    [InlineData("code;id;date;gdp\n1.10;A;1959Q1;1234,5\n1.20;B;1959Q2;-0,5\n")]
    public void Read_SameAsACleanFile(string text)
    {
        var file = Read(text);
        Assert.Equal(2, file.RowCount);
        Assert.Equal(["A", "B"], file.Labels("id"));
        Assert.Equal([1959, 1959.25], file.Times("date"));
        Assert.Equal([1234.5, -0.5], file.Numbers("gdp"));
    }

    [Fact]
    public void Read_UnnamedIndexHoldsTheDates()
    {
        var file = Read(",gdp\n1959-03-31,1\n1959-06-30,2\n");
        Assert.Equal(["index", "gdp"], file.Names);
        Assert.Equal([1959, 1959.25], file.Times("index"));
    }

    [Fact]
    public void Read_DittoMarksSwallowNoRow() =>
        Assert.Contains("line 3: '\"' has a stray quote", Refusal(() => Read("x,note\n1,a\n2,\"\n3,\"\n4,b\n")));

    [Fact]
    public void Locate_CountsTheLinesOfANote() =>
        Assert.EndsWith("line 4, column x", Read("x,note\n1,\"a\nb\"\n2,c\n").Locate(1, "X"));

    [Fact]
    public void Read_TooManyColumns()
    {
        string header = string.Join(',', Enumerable.Repeat("x", CsvTableReader.MostColumns + 1));
        Assert.Contains("more than 16384 columns", Refusal(() => Read(header)));
    }

    [Fact]
    public void Find_ExactThenIgnoringCaseAndSpaces()
    {
        var file = Read("Real GDP,c,C,ab,AB,x,x\n1,2,3,4,5,6,7\n");
        Assert.Equal("Real GDP", file.Find("realgdp"));
        Assert.Equal("C", file.Find("C"));
        Assert.Null(file.Find("gdp"));
        Assert.Contains("'Ab' could be column 'ab' or 'AB'", Refusal(() => file.Find("Ab")));
        Assert.Contains("two columns are named 'x'", Refusal(() => file.Find("x")));
        Assert.Contains("no column 'Real GPD'. Did you mean 'Real GDP'?", Refusal(() => file.Numbers("Real GPD")));
    }

    [Theory]
    [InlineData("")]
    [InlineData("NA")]
    [InlineData(".")]
    [InlineData("null")]
    [InlineData("NaN")]
    public void Columns_AGapInTheFirstRowIsLocated(string gap)
    {
        var file = Read($"Title\ndate,GDP\n1959Q1,{gap}\n1959Q2,1\n");
        Assert.All(
            [Refusal(() => file.Numbers("gdp")), Refusal(() => file.Labels("gdp")), Refusal(() => file.Times("gdp"))],
            message => Assert.Matches(@"data\.csv, line 3, column GDP: .*missing", message));
    }

    [Fact]
    public void Labels_StayText() => Assert.Equal(["007", "7"], Read("id,y\n007,1\n7,2\n").Labels("id"));
}
