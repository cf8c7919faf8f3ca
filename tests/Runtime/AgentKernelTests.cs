using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class AgentKernelTests
{
    private const int Types = 3, Nodes = 40;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Cell_AgreesWithASearch_OnUnevenGrids(int seed)
    {
        Random random = new(seed);
        double[] nodes = UnevenGrid(random);
        GridIndex index = new(nodes);
        IEnumerable<double> inside = Enumerable.Range(0, 5000)
            .Select(_ => nodes[0] + Math.Pow(random.NextDouble(), 3) * (nodes[^1] - nodes[0]));
        foreach (double x in inside.Concat(nodes).Concat(nodes.Skip(1).Select(Math.BitDecrement)))
            Assert.Equal(Cell(nodes, x), index.Cell(x));
    }

    [Theory]
    [InlineData(1, 1, false)]
    [InlineData(2, 2503, false)]
    [InlineData(3, 1024, true)]
    public void Step_AgreesWithItsScalarTwin(int seed, int count, bool ownShocks)
    {
        Random random = new(seed);
        double[] nodes = UnevenGrid(random), shocks = [0.7, -1.3];
        double[] drift = Table(random, 1, 2), volatility = Table(random, shocks.Length, 0.5);
        double[] switching = Table(random, 2 * Types, 0.1);
        double[] own = ownShocks ? Table(random, 1, 0.5) : [];
        for (int from = 0; from < 2 * Types; from++)
        {
            for (int i = 0; i < Nodes; i++)
            {
                IEnumerable<int> otherTypes = Enumerable.Range(0, Types).Where(to => to != from % Types);
                int[] others = [.. otherTypes.Select(to => (from * Types + to) * Nodes + i)];
                switching[(from * Types + from % Types) * Nodes + i] =
                    1 - others.Sum(at => switching[at] = Math.Abs(switching[at]));
            }
        }
        const double Dt = 0.04;
        double[] moves = [.. drift.Select((rate, i) =>
            rate * Dt + (volatility[i] * shocks[0] + volatility[drift.Length + i] * shocks[1]) * Math.Sqrt(Dt))];
        AgentTables tables = new(new(nodes), Types);
        tables.Load(drift, volatility, own, switching, shocks, Dt);
        Population population = Population.FromGrid(new("x", "type", Types, [], nodes), [.. drift.Select(_ => 1.0)]);
        Cohort cohort = new(first: 77, count, population, new(seed, Purpose.AgentStart));

        int switched = 0;
        for (int step = 0; step < 30; step++)
        {
            RandomKey key = new RandomKey(seed, Purpose.AgentSwitch)[step];
            (double[] states, int[] types) = ([.. cohort.States], [.. cohort.Types]);
            AgentKernel.Step(cohort, 0, tables, key);
            for (int i = 0; i < count; i++)
            {
                (uint coarse, uint fine) = (key[0].ForAgent((uint)(77 + i)), key[1].ForAgent((uint)(77 + i)));
                int type = Switch(nodes, switching, states[i], types[i], coarse / 65536 * 65536 + fine / 65536);
                double state = states[i] + Parabola(nodes, moves[(type * Nodes)..], states[i]);
                if (ownShocks)
                {
                    state += Chord(nodes, own[(type * Nodes)..], states[i]) * Math.Sqrt(Dt)
                        * NormalQuantile.Of(key[2].ForAgent((uint)(77 + i)));
                    state = state < nodes[0] ? 2 * nodes[0] - state : state > nodes[^1] ? 2 * nodes[^1] - state : state;
                }
                state = Math.Clamp(state, nodes[0], nodes[^1]);
                Assert.Equal(state, cohort.States[i], 1e-11);
                var draw = coarse % 65536 * 65536 + fine % 65536;
                Assert.Equal(Switch(nodes, switching[(switching.Length / 2)..], state, type, draw), cohort.Types[i]);
                if (types[i] != cohort.Types[i]) switched++;
            }
        }
        Assert.True(switched > count);
    }

    [Fact]
    public void Step_WithTablesOfNaN_KeepsAgentsOnTheGrid()
    {
        double[] nodes = UnevenGrid(new(1)), broken = [.. Enumerable.Repeat(double.NaN, 2 * Types * Types * Nodes)];
        AgentTables tables = new(new(nodes), Types);
        tables.Load(broken, broken, [], broken, [1], 0.1);
        Cohort cohort = new(
            0, 100, Population.FromGrid(new("x", "type", Types, [], nodes), [.. nodes.Select(_ => 1.0)]), default);
        AgentKernel.Step(cohort, 0, tables, default);
        Assert.All(cohort.States.ToArray(), state => Assert.InRange(state, nodes[0], nodes[^1]));
    }

    [Fact]
    public void Observe_AgreesWithItsScalarTwin()
    {
        Random random = new(4);
        double[] nodes = UnevenGrid(random), table = Table(random, 1, 1), seen = new double[1500];
        AgentTables tables = new(new(nodes), Types);
        Population population = Population.FromGrid(new("x", "type", Types, [], nodes), [.. table.Select(_ => 1.0)]);
        Cohort cohort = new(0, seen.Length, population, default);
        AgentKernel.Observe(cohort, tables.Grid, tables.Chords(table), seen);
        for (int i = 0; i < seen.Length; i++)
            Assert.Equal(Chord(nodes, table[(cohort.Types[i] * Nodes)..], cohort.States[i]), seen[i], 1e-12);
    }

    [Fact]
    public void EveryInstructionSet_AndCountOfThreads_GivesTheSamePanel()
    {
        using Scratch scratch = new();
        (string Setting, int Threads)[] machines =
            [("DOTNET_NOLOGO=1", 1), ("DOTNET_NOLOGO=1", 2), ("DOTNET_EnableAVX512=0", 4), ("DOTNET_EnableAVX2=0", 3)];
        Assert.Single(machines.Select(machine =>
        {
            Outcome outcome = Tool.Run(
                "env", machine.Setting, Repository.Tool("ergodic"), "simulate", Repository.SolvedKrusell,
                "--out", scratch["run"], "--agents", "70001", "--years", "1", "--threads", $"{machine.Threads}");
            Assert.Equal(0, outcome.Exit);
            return string.Join(' ', Dataset.Open(scratch["run"]).Index.Files);
        }).Distinct());
    }

    private static double[] UnevenGrid(Random random)
    {
        double x = -1;
        return [.. Enumerable.Range(0, Nodes).Select(i => x += 0.01 * Math.Pow(1.1, i) * (0.3 + random.NextDouble()))];
    }

    private static double[] Table(Random random, int layers, double size) =>
        [.. Enumerable.Range(0, layers * Types * Nodes).Select(_ => size * (2 * random.NextDouble() - 1))];

    private static int Cell(double[] nodes, double x) =>
        Math.Min(Array.FindLastIndex(nodes, node => node <= x), nodes.Length - 2);

    private static double Chord(double[] nodes, double[] values, double x)
    {
        int i = Cell(nodes, x);
        return values[i] + (values[i + 1] - values[i]) * (x - nodes[i]) / (nodes[i + 1] - nodes[i]);
    }

    // The mean of the two parabolas through a cell's ends and one neighbour.
    private static double Parabola(double[] nodes, double[] values, double x) => new[] { -1, 0 }.Average(offset =>
    {
        int[] three = [.. Enumerable.Range(Math.Clamp(Cell(nodes, x) + offset, 0, nodes.Length - 3), 3)];
        return three.Sum(i => three.Where(j => j != i)
            .Aggregate(values[i], (product, j) => product * (x - nodes[j]) / (nodes[i] - nodes[j])));
    });

    private static int Switch(double[] nodes, double[] chances, double x, int from, uint bits)
    {
        double draw = (bits + 0.5) / 4294967296, passed = 0;
        return Enumerable.Range(0, Types)
            .FirstOrDefault(
                to => to != from && draw < (passed += Chord(nodes, chances[((from * Types + to) * Nodes)..], x)), from);
    }
}
