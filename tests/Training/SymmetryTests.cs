using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

/// <summary>Control problems with more weights than their paths can fit.</summary>
public sealed class SymmetryTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Regulator_SharesItsWeights_AndHasRiccatisGain()
    {
        List<string> notices = [];
        TrainingOptions options = new(scratch["bundle"]) { Notify = notices.Add };
        using Bundle bundle = Bundle.Open(Trainer.Train(new Regulator(), options).Folder);
        Assert.Contains("controls share", notices[0]);

        // The cost to go is p x², with p = 1 at the end.
        double p = 1, gain = 0;
        for (int t = Regulator.Dates - 1; t >= 1; t--) (gain, p) = (-p / (1 + p), 1 + p / (1 + p));
        int[] all = [.. Enumerable.Range(1, Regulator.Count)];
        Table at = bundle.Evaluate(new([("t", [1]), .. all.Select(i => ($"x_{i}", new[] { X(i) }))])).Table;
        Assert.All(all, i => Assert.Equal(gain * X(i), at[$"u_{i}"][0], 0.03));

        static double X(int i) => 1.4 * Math.Sin(i);
    }

    [Theory]
    [InlineData(Flaw.None, true)]
    [InlineData(Flaw.DearerLastControl, false)]
    [InlineData(Flaw.NeighboursInARing, false)]
    public void Symmetry_NeedsEveryPermutation(Flaw flaw, bool holds)
    {
        using var scope = torch.NewDisposeScope();
        (Regulator model, SolverContext context) = (new(flaw), Solving.Context());
        ControlRecipe recipe = model.Recipe(Preset.Default);
        using Rollouts rollouts = new(new(model, recipe), recipe, context);
        Decisions untrained = new(rollouts.Expressions.Policy.Initial(context.Key), Chosen: [0]);
        Assert.Equal(holds, Symmetry.Holds(rollouts, untrained, context.Key));
    }

    public void Dispose() => scratch.Dispose();

    public enum Flaw { None, DearerLastControl, NeighboursInARing }

    private sealed record Regulator(Flaw Flaw = Flaw.None) : ControlModel
    {
        public const int Count = 60, Dates = 4;

        private static readonly PathState X = new("x", "", "the gaps") { Length = Count };

        public override IReadOnlyList<PathState> States => [X];

        public override IReadOnlyList<Shock> Shocks => [.. Enumerable.Range(1, Count).Select(i => $"W_{i}")];

        public override int Periods => Dates;

        public override int Controls => Count;

        public override ControlRecipe Recipe(Preset preset) =>
            new() { Paths = 128, FitPaths = 1024, FreshPaths = 1024 };

        public override Tensor[] Start(Tensor chosen, Tensor draws) => [0];

        public override Tensor Features(Tensor t, Tensor[] x) => States.Read(x)[X];

        public override Period Advance(Date at)
        {
            Tensor u = at.Output, next = at[X] + u + at.Shocks;
            Tensor further = Flaw switch
            {
                Flaw.DearerLastControl => Square(u[Count - 1]),
                Flaw.NeighboursInARing => (u * Concat(0, u.Slice(0, 1..), u.Slice(0, ..1))).Sum(),
                _ => 0,
            };
            return new()
            {
                [X] = next,
                Reward = -((Square(u) + Square(next)).Sum() + further) / Count,
                Policy = [new("u", u, "", "the controls")],
            };
        }
    }
}
