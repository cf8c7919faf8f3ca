using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class SimulationTests : IDisposable
{
    private readonly Bundle bundle = Bundle.Open(Repository.SolvedKrusell);
    private readonly Scratch scratch = new();

    [Fact]
    public void Simulate_WritesRowsAtEveryDate()
    {
        SimulationSettings settings = new() { Economies = 5, Agents = 7, Years = 0.4, Every = 0.1 };
        Table aggregates = bundle.Simulate(scratch.Root, settings).ReadAggregates();
        Assert.Equal([0, 0.1, 0.2, 0.3, 0.4], aggregates["t"].Take(5));
        Assert.Equal([0, 1, 2, 3, 4], aggregates["economy"].Distinct());
        Assert.Equal(5 * 5 * 7, Panel("economy").Zip(Panel("agent"), Panel("t")).Distinct().Count());
        Assert.Equal(5, aggregates["K"].Where((_, i) => i % 5 == 4).Distinct().Count());
    }

    [Theory]
    [InlineData(9, 300)]
    [InlineData(1, 140_000)]
    public void Simulate_GivesTheSameBytes_OnAnyCountOfThreads(int economies, int agents)
    {
        SimulationSettings settings =
            new() { Economies = economies, Agents = agents, Years = 1, Every = 0.5, Seed = 3 };
        foreach (int threads in new[] { 1, 3 })
            bundle.Simulate(scratch[$"{threads}"], settings with { Threads = threads });
        Assert.Equal(Folders.Snapshot(scratch["1"]), Folders.Snapshot(scratch["3"]));
    }

    [Fact]
    public void Simulate_KeysDrawsBySeedEconomyAgentAndStep()
    {
        // The last household of economy 0 is the same one in a larger run, and after a burn-in of part of the time.
        double Wealth(SimulationSettings settings)
        {
            bundle.Simulate(scratch.Root, settings);
            int row = Panel("economy").Zip(Panel("agent"), Panel("t")).ToList().IndexOf((0, 9, settings.Years!.Value));
            return Panel("x")[row];
        }
        double wealth = Wealth(new() { Agents = 10, Years = 3 });
        Assert.Equal(wealth, Wealth(new() { Economies = 4, Agents = 50, Years = 3, Every = 0.5 }), 1e-9);
        Assert.Equal(wealth, Wealth(new() { Agents = 10, Years = 1, BurnIn = 2 }), 1e-9);
        Assert.NotEqual(wealth, Wealth(new() { Agents = 10, Years = 3, Seed = 1 }), 1e-3);
    }

    [Theory]
    [InlineData(null)]
    [InlineData("spread_0.2")]
    public void Panel_TracksTheDistribution(string? start)
    {
        SimulationSettings settings = new()
        {
            Agents = 200_000, Years = 40, Every = 10, Start = start is null ? null : KrusellAccuracy.Start(start),
        };
        Table aggregates = bundle.Simulate(scratch.Root, settings).ReadAggregates();
        double[] t = Panel("t");
        (string, string)[] counterparts = [("x", "K"), ("risky", "K"), ("c", "C"), ("employed", "employment")];
        foreach ((string column, string aggregate) in counterparts)
        {
            double[] values = Panel(column);
            for (int date = 0; date < 5; date++)
                Statistics.AssertMean(aggregates[aggregate][date], values.Where((_, row) => t[row] == 10 * date));
        }
        Assert.DoesNotContain(
            Panel("risky").Zip(Panel("x")), row => row.First < 0 || row.First > row.Second + 2.4 + 1e-12);
    }

    [Fact]
    public void Simulate_WithoutShocks_HasNoAggregateError()
    {
        Dataset dataset = bundle.Simulate(scratch.Root, new() { Agents = 0, Years = 10, NoShocks = true });
        Assert.InRange(dataset.Moments["sd_K"].Value, 0, 0.005);
        Assert.Equal(0, dataset.Moments["mean_K"].StandardError);
        Assert.False(Directory.Exists(scratch["panel"]));
    }

    [Fact]
    public void Simulate_OutsideTheDomain_CountsAndWarns()
    {
        Table steady = KrusellAccuracy.Start("steady");
        double[] Poorer(string name) => [.. steady[name].Select(value => name == "x" ? 0.7 * value : value)];
        Table poor = new(steady.Names.Select(name => (name, Poorer(name))));
        SimulationSettings settings = new() { Agents = 0, Years = 20, NoShocks = true, Start = poor };
        Dataset dataset = bundle.Simulate(scratch.Root, settings);
        Assert.Equal(801, dataset.Domain.Checked);
        Assert.InRange(dataset.Domain.Outside, 40, 400);
        Assert.Contains("K outside", Dataset.Open(scratch.Root).Warnings.Single());
    }

    [Fact]
    public void Simulate_OverAnEarlierRun_LeavesNoneOfItsParts()
    {
        bundle.Simulate(scratch["used"], new() { Economies = 8, Agents = 5, Years = 1 });
        foreach (string name in new[] { "used", "fresh" })
            bundle.Simulate(scratch[name], new() { Agents = 0, Years = 2 });
        Assert.Equal(Folders.Snapshot(scratch["fresh"]), Folders.Snapshot(scratch["used"]));
    }

    [Fact]
    public void Open_WithAMissingDamagedOrForeignPart_NamesIt()
    {
        const string Part = "panel/part-00001-00000.parquet";
        foreach (int seed in new[] { 0, 1 })
            bundle.Simulate(scratch[$"{seed}"], new() { Economies = 2, Agents = 5, Years = 1, Seed = seed });
        string Refusal() => Assert.Throws<InputException>(() => Dataset.Open(scratch["0"])).Message;

        byte[] content = File.ReadAllBytes(scratch["0/" + Part]);
        content[50] ^= 1;
        File.WriteAllBytes(scratch["0/" + Part], content);
        Assert.Contains("altered parts: " + Part, Refusal());
        File.Copy(scratch["1/" + Part], scratch["0/" + Part], overwrite: true);
        Assert.Contains("another run: " + Part, Refusal());
        File.WriteAllBytes(scratch["0/" + Part], File.ReadAllBytes(scratch["0/" + Part])[..100]);
        Assert.Contains(Part + " is truncated", Refusal());
        File.Delete(scratch["0/" + Part]);
        Assert.Contains("lacks " + Part, Refusal());
    }

    [Fact]
    public void Simulate_WithBadSettings_NamesTheOption()
    {
        (SimulationSettings Settings, string Message)[] cases =
        [
            (new() { Economies = 0 }, "--economies"), (new() { Agents = -1 }, "--agents"),
            (new() { Years = double.NaN }, "--years"), (new() { Every = 0 }, "--every"),
            (new() { Years = 10, Every = 3 }, "must divide"), (new() { Dt = 0.3 }, "--dt 0.3 must divide"),
            (new() { Dt = 2 }, "--dt 2 must divide"), (new() { BurnIn = -1 }, "--burn-in"),
            (new() { Threads = 0 }, "--threads"),
            (new() { Set = new Dictionary<string, double> { ["rho"] = 0.03 } }, "solved at rho = 0.04"),
            (new() { Set = new Dictionary<string, double> { ["K"] = 11 } }, "--start"),
        ];
        foreach ((SimulationSettings settings, string message) in cases)
        {
            var refusal = Assert.Throws<InputException>(() => bundle.Simulate(scratch["out"], settings));
            Assert.Contains(message, refusal.Message);
        }
        Assert.False(Directory.Exists(scratch["out"]));
    }

    public void Dispose()
    {
        bundle.Dispose();
        scratch.Dispose();
    }

    private double[] Panel(string column) => Folders.Column(scratch["panel"], column);
}
