using Ergodic.ML;
using Ergodic.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Ergodic.Tests;

public sealed class MLTests(MLTests.Simulated simulated) : IClassFixture<MLTests.Simulated>
{
    private readonly MLContext ml = new(seed: 0);

    [Fact]
    public void Views_HoldTheRowsOfTheFiles()
    {
        (IDataView panel, IDataView aggregates) = (simulated.Data.PanelView(), simulated.Data.AggregatesView());
        IEnumerable<string> names = panel.Schema.Select(column => column.Name);
        Assert.Equal("economy agent t x employed c risky", string.Join(' ', names));
        Assert.Equal(2 * 44_000 * 3, panel.GetRowCount());
        Assert.True(simulated.Column("panel", "x").SequenceEqual(panel.GetColumn<double>("x")));
        IEnumerable<double> agents = panel.GetColumn<int>("agent").Select(agent => (double)agent);
        Assert.True(simulated.Column("panel", "agent").SequenceEqual(agents));
        Assert.Equal(simulated.Column("aggregates", "K"), aggregates.GetColumn<double>("K"));
    }

    [Fact]
    public void PanelView_SeveralCursors_ShareOutTheRowsAndKeepTheirOrder()
    {
        IDataView panel = simulated.Data.PanelView();
        double[] expected = simulated.Column("panel", "x"), seen = new double[expected.Length];
        DataViewRowCursor[] cursors = panel.GetRowCursorSet([panel.Schema["x"]], 3);
        Assert.Equal(3, cursors.Length);
        Parallel.ForEach(cursors, cursor =>
        {
            using (cursor)
            {
                Assert.Throws<InvalidOperationException>(() => cursor.GetGetter<double>(panel.Schema["c"]));
                var (getX, getId) = (cursor.GetGetter<double>(panel.Schema["x"]), cursor.GetIdGetter());
                (double x, DataViewRowId id) = (0, default);
                while (cursor.MoveNext())
                {
                    getX(ref x);
                    getId(ref id);
                    seen[id.Low] += x;
                }
                Assert.False(cursor.MoveNext());
            }
        });
        Assert.True(expected.SequenceEqual(seen));

        // ML.NET runs a transform on several cursors, and merges them by their batch numbers.
        IDataView converted = ml.Transforms.Conversion.ConvertType("x").Fit(panel).Transform(panel);
        Assert.True(expected.Select(x => (float)x).SequenceEqual(converted.GetColumn<float>("x")));
    }

    [Fact]
    public void Views_WithoutTheirFiles_AreRefused()
    {
        using Scratch scratch = new();
        SimulationSettings settings = new() { Agents = 0, Years = 0 };
        Dataset data = simulated.Bundle.Simulate(scratch["run"], settings);
        Assert.Contains("has no panel", Assert.Throws<InputException>(data.PanelView).Message);
        IDataView aggregates = data.AggregatesView();
        simulated.Bundle.Simulate(scratch["run"], settings with { Seed = 1 });
        var refusal = Assert.Throws<InputException>(() => aggregates.GetColumn<double>("K").First());
        Assert.Contains("replaced", refusal.Message);
    }

    [Fact]
    public void PolicyStep_InAPipeline_AgreesWithEvaluate()
    {
        Household[] rows = [.. Enumerable.Range(0, 300).Select(i => new Household(-2 + 0.25f * i, i % 2, $"no. {i}"))];
        IDataView data = ml.Data.LoadFromEnumerable(rows);
        using PolicyStep step = new(Repository.SolvedKrusell, ["x", "employed"], ["c", "r"]);
        IDataView result = ml.Transforms.CopyColumns("x", "Wealth").Append(ml.Transforms.CopyColumns("employed", "Job"))
            .Append(step).Append(ml.Transforms.CopyColumns("Label", "c")).Fit(data).Transform(data);

        Table points = new(("x", [.. rows.Select(row => row.Wealth)]), ("employed", [.. rows.Select(row => row.Job)]));
        Table expected = simulated.Bundle.Evaluate(points).Table;
        Assert.Equal(expected["c"], result.GetColumn<double>("Label"), Close);
        Assert.Equal(expected["r"], result.GetColumn<double>("r"), Close);
        Assert.Equal(rows.Select(row => row.Name), result.GetColumn<string>("Name"));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(256)]
    [InlineData(700)]
    public void PolicyStep_OverASourceThatCanBeReadOnlyOnce_PairsEveryRowWithItsOwnOutput(int count)
    {
        // One object and one array serve for all rows, as in a reader that avoids allocating.
        Queue<int> waiting = new(Enumerable.Range(0, count));
        IEnumerable<Streamed> Drain(Streamed row)
        {
            while (waiting.TryDequeue(out int i))
            {
                (row.Wealth, row.Name, row.History[1]) = (0.05 * i, $"no. {i}", i);
                yield return row;
            }
        }
        using PolicyStep step = new(Repository.SolvedKrusell, ["x"], ["c"]);
        IDataView result = step.Transform(ml.Data.LoadFromEnumerable(Drain(new())));

        Answered[] rows = [.. ml.Data.CreateEnumerable<Answered>(result, reuseRowObject: false)];

        Assert.Equal(Enumerable.Range(0, count).Select(i => (0.05 * i, $"no. {i}", (float)i)),
            rows.Select(row => (row.Wealth, row.Name, row.History[1])));
        Table expected = simulated.Bundle.Evaluate(new(("x", [.. rows.Select(row => row.Wealth)]))).Table;
        Assert.Equal(expected["c"], rows.Select(row => row.Consumption), Close);
    }

    [Fact]
    public void PolicyStep_InputsLeftOut_TakeTheDefaultState()
    {
        IDataView some = ml.Data.TakeRows(simulated.Data.PanelView(), 10);
        using PolicyStep step = new(Repository.SolvedKrusell, ["x"], ["c"]);
        Table expected = simulated.Bundle.Evaluate(new(("x", [.. some.GetColumn<double>("x")]))).Table;
        Assert.Equal(expected["c"], step.Transform(some).GetColumn<double>("c"), Close);
    }

    [Fact]
    public void PolicyStep_WrongColumns_AreRefused()
    {
        Refused("Did you mean 'employed'?", () => new PolicyStep(Repository.SolvedKrusell, ["employd"], ["c"]));
        Refused("no output 'wealth'", () => new PolicyStep(Repository.SolvedKrusell, ["x"], ["wealth"]));
        using PolicyStep step = new(Repository.SolvedKrusell, ["employed"], ["c"]);
        IDataView data = ml.Data.LoadFromEnumerable([new Household(float.NaN, 1, "a"), new Household(0, 2, "b")]);
        Refused("no column 'employed'", () => step.Fit(data));
        Refused("double, float or int", () => ReadingFrom("Name"));
        Refused("row 1, column employed: NaN", () => ReadingFrom("Wealth"));
        Refused("row 2, column employed: 2 is not one of 0, 1", () => ReadingFrom("Job"));

        double[] ReadingFrom(string column)
        {
            var pipeline = ml.Transforms.CopyColumns("employed", column).Append(step);
            return [.. pipeline.Fit(data).Transform(data).GetColumn<double>("c")];
        }

        static void Refused(string words, Func<object> act) =>
            Assert.Contains(words, Assert.Throws<InputException>(act).Message);
    }

    private static bool Close(double expected, double actual) => Math.Abs(expected - actual) < 1e-12;

    public sealed record Household(float Wealth, int Job, string Name);

    public class Streamed
    {
        [ColumnName("x")] public double Wealth { get; set; }

        public string Name { get; set; }

        [VectorType(2)] public float[] History { get; set; } = new float[2];
    }

    public sealed class Answered : Streamed
    {
        [ColumnName("c")] public double Consumption { get; set; }
    }

    /// <summary>A panel of two parts, with two row groups in each.</summary>
    public sealed class Simulated : IDisposable
    {
        private readonly Scratch scratch = new();

        public Simulated()
        {
            SimulationSettings settings = new() { Economies = 2, Agents = 44_000, Years = 0.05, Every = 0.025 };
            Data = Bundle.Simulate(scratch["run"], settings);
        }

        public Bundle Bundle { get; } = Bundle.Open(Repository.SolvedKrusell);

        public Dataset Data { get; }

        public double[] Column(string table, string name) => Folders.Column(Path.Combine(Data.Folder, table), name);

        public void Dispose()
        {
            Bundle.Dispose();
            scratch.Dispose();
        }
    }
}
