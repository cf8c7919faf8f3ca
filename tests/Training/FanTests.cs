using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

/// <summary>The method of Fan et al. (2025), on problems with known answers.</summary>
public sealed class FanTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Loss_SolvesAReflectedValue()
    {
        using Bundle bundle = Solving.ByPaper(new Reflected(), scratch, "adam_iterations = 10");
        Table table = bundle.Evaluate(new(("x", [0, 0.5, 1]))).Table;
        Assert.All(
            table["x"].Zip(table["v"]), at => Assert.Equal(Reflected.Value(at.First, 0.1, 0.4, 0.5), at.Second, 2e-3));
    }

    // There is no equilibrium at the start, and r moves its moment only through the network.
    [Fact]
    public void JointLoss_FindsTheParameters()
    {
        TrainingResult result = Trainer.Train(new Reflected { Mu = 1.2, R = 0.7 }, Estimating("adam_iterations = 20"));
        Assert.Equal(0.2, result.Manifest.Parameters["mu"].Value, 2e-3);
        Assert.Equal(0.4, result.Manifest.Parameters["r"].Value, 4e-3);
    }

    [Fact]
    public void JointLoss_Resumes() =>
        Solving.AssertResumes(new Reflected(), Estimating("steps = 5\nadam_iterations = 3"), after: 2);

    [Fact]
    public void UnknownNumbers_AreHeld_UntilTheHomotopyReleasesThem()
    {
        using var scope = torch.NewDisposeScope();
        const string Recipe = "steps = 3\nsoft_iterations = 2\nhold_scalars_until = 0.8";
        SolverContext context = Solving.Context(Preset.Paper) with { RecipeFile = Solving.Recipe(scratch, Recipe) };
        using ISolver solver = new Brusan().CreateSolver(context);
        double AfterAnIteration()
        {
            solver.Iterate();
            using Bundle bundle = Solving.Draft(new Brusan(), solver.Sketch());
            return bundle.Results["eta_star"].Value;
        }
        Assert.Equal(0.4, AfterAnIteration());
        Assert.NotEqual(0.4, AfterAnIteration());
    }

    // This covers the entry rule, the density's network and the moments that it gives.
    [Fact]
    public void CompiledGradient_IsAutograds()
    {
        EstimationOptions targets =
            new(["alpha", "c_f"], Path.Combine(Repository.Root, "data", "targets", "banks.csv"));
        double[] Trained(Backend backend)
        {
            using var scope = torch.NewDisposeScope();
            PinnModel model = new Banks().AsInThePaper;
            PinnRecipe recipe =
                model.Recipe(Preset.Paper) with { Hidden = [4], Points = 32, Steps = 3, HoldScalarsUntil = null };
            SolverContext context = Solving.Context(Preset.Paper) with { Backend = backend };
            using PinnSystem system = new(model, targets.Parameters, recipe, context.Key, context);
            using PhysicsInformedLoss loss = new(system, recipe, context, targets);
            return [loss.Iterate(0), .. system.Inputs.Parameters, .. system.Networks.Values];
        }
        double[] compiled = Trained(Backend.Host), plain = Trained(Backend.Host with { TorchOnly = true });
        Assert.NotEqual(0.3, compiled[1]);
        Assert.All(
            compiled.Zip(plain), pair => Assert.Equal(pair.Second, pair.First, 1e-6 * (1 + Math.Abs(pair.Second))));
    }

    public void Dispose() => scratch.Dispose();

    private TrainingOptions Estimating(string recipe)
    {
        File.WriteAllText(
            scratch["targets.csv"],
            $"moment,value\nx_mean,{Reflected.Mean(0.2, 0.4)}\nv_0,{Reflected.Value(0, 0.2, 0.4, 0.4)}");
        return new(scratch["estimate"])
        {
            Preset = Preset.Paper,
            Recipe = Solving.Recipe(scratch, recipe),
            Estimation = new(["mu", "r"], scratch["targets.csv"]),
        };
    }
}
