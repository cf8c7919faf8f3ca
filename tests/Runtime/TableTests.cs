using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class TableTests
{
    private static Table Named(params string[] names) => new(names.Select(name => (name, new[] { 1.0 })));

    private static string Refusal(Func<object> action) => Assert.Throws<InputException>(action).Message;

    [Fact]
    public void Constructor_Copies()
    {
        double[] values = [1, 2];
        var table = new Table(("x", values));
        values[0] = 9;
        Assert.Equal([1.0, 2], table["x"]);
        Assert.Equal(2, table.RowCount);
    }

    [Fact]
    public void Constructor_UnequalLengthsOrDuplicates()
    {
        Assert.Contains("'y' has length 1, but 'x' has length 2", Refusal(() => new Table(("x", [1, 2]), ("y", [1]))));
        Assert.Contains("two columns are named 'x'", Refusal(() => Named("x", "x")));
    }

    [Fact]
    public void Indexer_AbsentColumn() => Assert.Equal(
        "There is no column 'X' in the table. Did you mean 'x'? It has: x, mass.",
        Refusal(() => Named("x", "mass")["X"]));

    [Fact]
    public void WriteCsv_ShortestDigits()
    {
        using var writer = new StringWriter();
        new Table(("x", [0.1, 1.0 / 3]), ("a,b", [-2, 1e-20])).WriteCsv(writer);
        writer.Write("still open");
        Assert.Equal("x,\"a,b\"\n0.1,-2\n0.3333333333333333,1E-20\nstill open", writer.ToString());
    }

    [Theory]
    [InlineData("=1+1")]
    [InlineData("+x")]
    [InlineData("-x")]
    [InlineData("@SUM(A1)")]
    [InlineData("\t=1")]
    public void WriteCsv_AFormulaStaysText(string name)
    {
        using var writer = new StringWriter();
        new Table((name, [-1])).WriteCsv(writer);
        Assert.Equal($"\"'{name}\"\n-1\n", writer.ToString());
    }

    [Fact]
    public void WriteCsv_ReadsBackExactly()
    {
        var random = new Random(1);
        double[] values =
            [1.234, .. Enumerable.Range(-300, 600).Select(n => (random.NextDouble() - 0.5) * Math.Pow(10, n))];
        using var scratch = new Scratch();
        using (var writer = File.CreateText(scratch["table.csv"]))
            new Table(("x", values)).WriteCsv(writer);
        Assert.Equal(values, Table.ReadCsv(scratch["table.csv"])["x"]);
    }

    [Fact]
    public void Locate_LineOfAFileOrRowOfATable()
    {
        using var scratch = new Scratch();
        string path = scratch.Write("points.csv", "Title\n\nx\n1\n\n# note\n2\n");
        Assert.Equal($"{path}, line 7, column x", Table.ReadCsv(path).Locate(1, "x"));
        Assert.Equal("row 1, column x", Named("x").Locate(0, "x"));
    }

    [Fact]
    public void Match_ExactThenIgnoringCase() => Assert.Equal(
        new Dictionary<string, string> { ["k"] = "k", ["K"] = "K", ["mass"] = "MASS" },
        Named("k", "K", "MASS").Match(["K", "k", "mass", "x"]));

    [Fact]
    public void Match_UnknownColumn() => Assert.EndsWith(
        "unknown column 'employd'. Did you mean 'employed'? Rename or delete it. The known columns are: x, employed.",
        Refusal(() => Named("employd").Match(["x", "employed"])));

    [Fact]
    public void Match_ManyKnownNamesAreAbridged() => Assert.EndsWith(
        "x_10, ..., x_100 (100 in all).",
        Refusal(() => Named("y").Match([.. Enumerable.Range(1, 100).Select(i => $"x_{i}")])));

    [Fact]
    public void Match_Ambiguous()
    {
        Assert.Contains("columns 'x' and 'X' both mean 'x'", Refusal(() => Named("x", "X").Match(["x"])));
        Assert.Contains("could be 'mu_d' or 'mu_D'", Refusal(() => Named("MU_D").Match(["mu_d", "mu_D"])));
    }
}
