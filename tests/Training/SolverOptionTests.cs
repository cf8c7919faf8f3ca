using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

/// <summary>
/// The papers' own methods on small budgets, and the stages of the FBSDE solver in other combinations.
/// </summary>
public sealed class SolverOptionTests : IDisposable
{
    private static readonly SolverContext Context = new(Preset.Paper, new(1, Purpose.Training), Export.Backend.Host, 2);

    private readonly DisposeScope scope = torch.NewDisposeScope();

    [Theory]
    [InlineData(false, 0, 1e-2)]
    [InlineData(true, 60, 1e-4)]
    public void PathLoss_PricesTheDividendClaim_AloneOrWithAGaussNewtonFinish(
        bool twoPoint, int newtonSteps, double limit)
    {
        Dividend model = new();
        PathOptions paths = new(Steps: 10, Dt: 0.2, Iterations: newtonSteps > 0 ? 5 : 25, TwoPoint: twoPoint);
        using FbsdeSolver solver = new(
            model, Context,
            model.Recipe(Preset.Paper) with { Hidden = [10, 10], Paths = paths, NewtonSteps = newtonSteps });
        while (solver.Progress < 1) solver.Iterate();
        using Bundle bundle = Draft(solver, model);
        Assert.All(ClosedFormAccuracy.Dividend(bundle, limit), error => Assert.True(error.Passed, $"{error}"));
    }

    [Fact]
    public void PaperPreset_OfMulticountry_LowersItsLoss()
    {
        Multicountry model = new() { J = 3 };
        FbsdeRecipe paper = model.Recipe(Preset.Paper);
        using FbsdeSolver solver = new(
            model, Context, paper with { Hidden = [32, 32], Paths = paper.Paths with { Steps = 10, Updates = 10 } });
        double[] losses = Losses(solver);
        Assert.InRange(losses[^3..].Average(), 0, 0.75 * losses[0]);
    }

    [Theory]
    [InlineData(typeof(Krusell))]
    [InlineData(typeof(KrusellQ))]
    [InlineData(typeof(Frictions))]
    [InlineData(typeof(Otc))]
    public void PaperPreset_OfHouseholds_LowersItsLoss_AndExports(Type type)
    {
        var model = (HouseholdModel)Activator.CreateInstance(type);
        HouseholdPaperOptions paper = model.Recipe(Preset.Paper).Paper;
        HouseholdPaperOptions small = paper with
        {
            SharedLayers = [16],
            OwnLayers = [.. paper.OwnLayers.Select(_ => 8)],
            Steps = Math.Min(paper.Steps, 3),
            Batches = 2,
        };
        using HouseholdPaperSolver solver = new(model, Context, small);
        double[] losses = Losses(solver);
        Assert.True(losses[^1] < losses[0], string.Join(' ', losses));
        using Bundle bundle = Draft(solver, model);
        Assert.Empty(bundle.Evaluate(new((model.Agents.State.Name, [0.5]))).Warnings);
    }

    [Fact]
    public void FbsdeSolver_Restored_GoesOnAsTheSavedOne()
    {
        EpsteinZin model = new();
        FbsdeRecipe recipe = new()
        {
            LearnsExposures = true, Paths = new(Steps: 3, Iterations: 2, Updates: 2),
            BackwardSteps = 2, NewtonSteps = 2, Samples = 200,
        };
        using FbsdeSolver unbroken = new(model, Context, recipe);
        double[] expected = Losses(unbroken);
        byte[] saved = [];
        foreach (double loss in expected)
        {
            using FbsdeSolver solver = new(model, Context with { Threads = 1 }, recipe);
            if (saved.Length > 0) solver.Restore(new(new MemoryStream(saved)));
            Assert.Equal(loss, solver.Iterate()[0].Value);
            using MemoryStream checkpoint = new();
            solver.Save(new(checkpoint));
            saved = checkpoint.ToArray();
        }
    }

    public void Dispose() => scope.Dispose();

    private static double[] Losses(ISolver solver)
    {
        solver.Begin();
        List<double> losses = [];
        while (solver.Progress < 1) losses.Add(solver.Iterate()[0].Value);
        return [.. losses];
    }

    private static Bundle Draft(ISolver solver, Model model) =>
        BundleWriter.Draft(solver.Export(), new(model.Name, "", model.Values(), 0, "paper"), out _);
}
