using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>The ends of the agents' grid.</summary>
public sealed class WallTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void BoundaryLayer_GetsNodesOfItsOwn_AndIsRight()
    {
        List<string> notices = [];
        using Bundle bundle = Solving.Untrained(new Drifters(), Solving.Context() with { Notify = notices.Add });
        Assert.Contains("more nodes near its ends", Assert.Single(notices));
        Table at = bundle.Evaluate(new(("x", [0, 0.01, 0.5, 1]))).Table;
        Assert.All(at["x"].Zip(at["v"]), x => Assert.Equal(Reflected.Value(x.First, 0.3, 0.15, 0.5), x.Second, 4e-3));
    }

    [Fact]
    public void CrowdedGrid_Nests_AndItsIndexInvertsItsNodes()
    {
        NodeMap Crowded(int halvings) => NodeMap.Around(0.2, 0.3, -1, 1, (30 << halvings) + 1).CrowdedAtWalls(halvings);
        (NodeMap coarse, NodeMap fine) = (Crowded(0), Crowded(1));
        Assert.Equal(coarse.Nodes, fine.Nodes.Where((_, i) => i % 2 == 0), (a, b) => Math.Abs(a - b) < 1e-9);
        double[] indices = Solving.Context().Evaluate([coarse.Index(Tensor.Vector(coarse.Nodes))])[0];
        Assert.All(indices.Index(), x => Assert.Equal(x.Index, x.Item, 1e-6));
    }

    // Each type piles up at one point, where cubic transport would leave negative masses.
    [Fact]
    public void PermanentTypes_AreDrawnAtTheirShares()
    {
        using Bundle bundle = Solving.Untrained(new Cases.PermanentTypes.ManyTypes());
        bundle.Simulate(scratch["run"], new() { Years = 0, Agents = 400_000 });
        double[] shares = [.. Folders.Column(scratch["run/panel"], "kind").CountBy(kind => kind).OrderBy(x => x.Key)
            .Select(x => x.Value / 400_000.0)];
        Assert.Equal([0.5, 0.1, 0.1, 0.1, 0.1, 0.1], shares, (a, b) => Math.Abs(a - b) < (a == 0.5 ? 2e-3 : 1e-3));
    }

    public void Dispose() => scratch.Dispose();

    /// <summary>The agents of <see cref="Reflected"/>.</summary>
    private sealed record Drifters : StandardHouseholdModel
    {
        private static readonly Unknown V = new("v");

        public override Agents Agents =>
            new(new("x", "", "position"), Grid.Around(0.5, 5, 0, 1, count: 21), new("kind", "", "none"), Types: 1);

        public override IReadOnlyList<Unknown> Unknowns => [V];

        public override double Step => 0.002;

        public override Equilibrium Equations(Economy at)
        {
            Motion motion = new(at, drift: -0.3, volatility: [0], switching: [[0]], ownVolatility: 0.15);
            Equation bellman = new(at.State + motion.DriftOf(V) - 0.5 * at[V], new("error in v", 4e-4, 4e-3));
            return new()
            {
                Motion = motion,
                [V] = bellman.Except(at.Bottom, at.Slope(V)).Except(at.Top, -at.Slope(V)),
                Value = [new("v", at[V], "", "the value")],
                Aggregates = [new("mean", at.Mean(at.State), "", "the mean of x")],
            };
        }
    }
}
