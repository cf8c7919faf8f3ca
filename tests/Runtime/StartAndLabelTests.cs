using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class StartAndLabelTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Bundle bundle = Bundle.Open(Repository.SolvedKrusell);

    public void Dispose()
    {
        bundle.Dispose();
        scratch.Dispose();
    }

    [Fact]
    public void Start_TakesOneDateOfOneEconomy_OfOurPanel()
    {
        bundle.Simulate(scratch["run"], new() { Economies = 2, Agents = 50, Years = 1, Every = 0.5 });
        DataFile panel = DataFile.Read(scratch["run/panel"]);
        double[] Wealth(int economy, double date) =>
            [.. panel.Numbers("economy").Zip(panel.Numbers("t"), panel.Numbers("x"))
                .Where(row => row.First == economy && row.Second == date).Select(row => row.Third)];

        StartFile chosen = new(scratch["run/panel"], bundle.Manifest, date: 0.5, economy: 1);
        Assert.Equal(Wealth(1, 0.5), chosen.Sample["x"]);
        Assert.Empty(chosen.Warnings);
        StartFile usual = new(scratch["run"], bundle.Manifest, date: null, economy: null);
        Assert.Equal(Wealth(0, 1), usual.Sample["x"]);
        Assert.Equal(2, usual.Warnings.Count);
        Assert.Equal(Wealth(0, 1).Average(), bundle.Evaluate(new(("x", [1.0])), usual.Sample).Table["K"][0], 1e-9);
        var refusal = Assert.Throws<InputException>(() => new StartFile(scratch["run"], bundle.Manifest, 0.7, 0));
        Assert.Contains("has t = 0, 0.5, 1", refusal.Message);
    }

    [Fact]
    public void Start_OfRowsCopiedFromAPanel_IgnoresItsOtherColumns_ButNoSlip()
    {
        Table Read(string text) => new StartFile(scratch.Write("s.csv", text), bundle.Manifest, null, null).Sample;
        Assert.Equal(["x", "employed"], Read("economy,agent,t,x,employed,c\n0,0,5,1,1,2\n0,1,5,30,0,3\n").Names);
        Assert.Contains("Did you mean 'mass'?",
            Assert.Throws<InputException>(() => new Start(bundle, Read("x,employed,mas\n1,1,2\n"))).Message);
    }

    [Fact]
    public void Eval_PassesLabelsThrough()
    {
        string output = Tool.Ergodic("eval", Repository.SolvedKrusell, Repository.Case("data/points_label.csv")).Output;
        Assert.Matches(@"^label,x,employed,c,.*\npoor,0,0,\d", output);

        string[] Labels(string text, params string[] declared) =>
            [.. PointsFile.Read(scratch.Write("p.csv", text), bundle, declared)
                .Labels.SelectMany(label => label.Cells)];
        string Refusal(string text) => Assert.Throws<InputException>(() => Labels(text)).Message;
        Assert.Equal(["007", "a, b", "3"], Labels("id,x,group,decile\n007,1,\"a, b\",3\n", "decile"));
        Assert.Contains("--label NAME", Refusal("x,decile\n1,3\n"));
        Assert.Contains("employd", Refusal("x,employd\n1,yes\n"));
        Assert.Contains("the name of the model's c", Refusal("x,c\n1,high\n"));
    }

    [Fact]
    public void TooManyAgents_AreToldTheLimit() => Assert.Contains(
        "--agents 1e12 is too large. The limit is 2,147,483,647.",
        Tool.Ergodic("simulate", Repository.SolvedKrusell, "--out", scratch["run"], "--agents", "1e12").Errors);

    [Fact]
    public async Task ParquetStatistics_HoldNoNaN()
    {
        bundle.Simulate(scratch["run"], new() { Years = 0 });
        Assert.Contains(double.NaN, DataFile.Read(scratch["run/moments.parquet"]).Numbers("se", _ => true));
        await using var reader = await Parquet.ParquetReader.CreateAsync(scratch["run/moments.parquet"]);
        var (value, se) =
            (reader.Metadata.RowGroups[0].Columns[1].MetaData, reader.Metadata.RowGroups[0].Columns[2].MetaData);
        Assert.NotNull(value.Statistics.MinValue);
        Assert.All([se.Statistics.Min, se.Statistics.Max, se.Statistics.MinValue, se.Statistics.MaxValue], Assert.Null);
    }
}
