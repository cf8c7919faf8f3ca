using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class CsvReadingTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private Table Read(string text) => Table.ReadCsv(scratch.Write("points.csv", text));

    [Theory]
    [InlineData("x,employed\n-0.5,1\n1234.5,0")]
    [InlineData("\uFEFFx,employed\r\n-0.5,1\r\n1234.5,0\r\n")]
    [InlineData("x,employed\r-0.5,1\r1234.5,0\r")]
    [InlineData("x;employed\n-0,5;1\n1234,5;0\n")]
    [InlineData("x;employed\n-0,5;1\n1.234,5;0\n")]
    [InlineData("x;employed\n-0,5;1\n1\u202F234,5;0\n")]
    [InlineData("x;employed\n-0.5;1\n1'234.5;0\n")]
    [InlineData("x\temployed\n-0,5\t1\n1234,5\t0\n")]
    [InlineData("sep=;\nx;employed\n-0.5;1\n1234.5;0\n")]
    [InlineData("\"x\",\"employed\"\n\"-0.5\",\"1\"\n\"1,234.5\",\"0\"\n")]
    [InlineData("x,employed\n\"-0,5\",1\n\"1234,5\",0\n")]
    [InlineData(" x , employed\u00A0\n \u22120.5 , TRUE\n1.2345E+03, False\n")]
    [InlineData("Points; 5\" grid\nYear,2024\n\nx,employed\n-0.5,1\n1234.5,0\n")]
    [InlineData("Points,\n,\nx,employed\n-0.5,1\n1234.5,0\n")]
    [InlineData("# points\nx,employed\n# poor,\"first\n-0.5,1\n#3,1\n1234.5,0\n")]
    [InlineData("# x,employed\n-0.5,1\n1234.5,0\n")]
    [InlineData("\nx,employed,,\n\n-0.5,1,,\n,,,\n  \n1234.5,0\n\n")]
    [InlineData(",x,employed\n0,-0.5,1\n1,1234.5,0\n")]
    [InlineData("Unnamed: 0,x,employed\n0,-0.5,1\n1,1234.5,0\n")]
    [InlineData("\"\",\"x\",\"employed\"\n\"poor\",-0.5,1\n\"rich\",1234.5,0\n")]
    public void ReadCsv_SameAsACleanFile(string text)
    {
        var table = Read(text);
        Assert.Equal(["x", "employed"], table.Names);
        Assert.Equal([-0.5, 1234.5], table["x"]);
        Assert.Equal([1.0, 0], table["employed"]);
    }

    [Theory]
    [InlineData("x\n1.234\n", 1.234)]
    [InlineData("Title\nx\n0,5\n", 0.5)]
    [InlineData("x\n1,234\n0,5\n", 1.234)]
    [InlineData("x,y\n1.234,1\n", 1.234)]
    [InlineData("x,y\n\"1,234\",1\n2,0.5\n", 1234)]
    [InlineData("x,y\n\"1,234,567\",1\n", 1234567)]
    [InlineData("x;y\n1,234;1\n", 1.234)]
    [InlineData("x;y\n1.234;0.5\n", 1.234)]
    public void ReadCsv_TheFileSettlesTheDecimalMark(string text, double expected) =>
        Assert.Equal(expected, Read(text)["x"][0]);

    [Theory]
    [InlineData("", " is empty")]
    [InlineData("# nothing\n,\n", " is empty")]
    [InlineData("x,y\n", " has a header on line 1 but no rows")]
    [InlineData("1,2\n3,4\n", ", line 1: '1,2' is not a header")]
    [InlineData("x,x\n1,2\n", ", line 1: two columns are named 'x'")]
    [InlineData("x,y\n1,\n", ", line 2, column y: the value is missing")]
    [InlineData("x\n1\n\"\"\n2\n", ", line 3, column x: the value is missing")]
    [InlineData("x\n\"\"\n2\n", ", line 2, column x: the value is missing")]
    [InlineData("x,y\nNA,NA\n1,2\n", ", line 2, column x: 'NA' is a missing value")]
    [InlineData("x\n.\n1\n", ", line 2, column x: '.' is a missing value")]
    [InlineData("x,y\n1,2\n#N/A,2\n", ", line 3, column x: '#N/A' is a missing value")]
    [InlineData("x,y\n1,NaN\n", ", line 2, column y: 'NaN' is a missing value or not finite")]
    [InlineData("x,y\n1,-Inf\n", ", line 2, column y: '-Inf' is a missing value or not finite")]
    [InlineData("x,y\n1,1e999\n", ", line 2, column y: '1e999' is not a number")]
    [InlineData("x,y\n####,2\n1,2\n", ", line 2, column x: '####' is not a number")]
    [InlineData("x,y\nabc,1\n1,2\n", ", line 2, column x: 'abc' is not a number")]
    [InlineData("x\n5%\n1\n", ", line 2, column x: '5%' is not a number")]
    [InlineData("x,y\n1,2\nx,y\n3,4\n", ", line 3, column x: 'x' is not a number")]
    [InlineData("x,y\n1,\"2", ", line 2: '1,\"2' has a stray quote")]
    [InlineData("x,y\n\"1\"2,3\n", ", line 2: '\"1\"2,3' has a stray quote")]
    [InlineData("x,y\n1,2\n3\n", ", line 3: the row ends before column y")]
    [InlineData("x,y\n0,5,1\n", ", line 2, column 3: '1' has no name above it")]
    [InlineData(",y\n0.5,1\n", ", line 2, column 1: '0.5' has no name above it")]
    [InlineData("x,y\n\"1,234\",1\n", ", line 2, column x: '1,234' could mean 1234 or 1.234. Write 1234 or 1.234,")]
    [InlineData("x;y\n1.234;1\n", ", line 2, column x: '1.234' could mean 1234 or 1.234")]
    [InlineData("x;y\n1.234;0,5\n", ", line 2, column x: '1.234' could mean 1234 or 1.234")]
    [InlineData("x;y\n0,5;1\n2.5;1\n", ", line 3, column x: '2.5' has another decimal mark than '0,5' on line 2")]
    public void ReadCsv_Refuses(string text, string expected) =>
        Assert.StartsWith(scratch["points.csv"] + expected, Assert.Throws<InputException>(() => Read(text)).Message);
}
