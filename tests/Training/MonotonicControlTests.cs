using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>Monotonic Monte Carlo Control (Peng, Kou and Zhang 2024), on problems with known answers.</summary>
public sealed class MonotonicControlTests : IDisposable
{
    private const string Small = "hidden = [4]\npaths = 256\nfit_paths = 256\nfresh_paths = 2048\n";

    private static readonly Growth TwoSectors = new() { T = 3, Theta = [0.3, 0.5], Y0 = [2], A = [0.2, 0.3, 0.1, 0.5] };

    private readonly Scratch scratch = new();

    [Fact]
    public void Sweeps_GoBackward_NeverLowerTheObjective_AndReachLongAndPlossersValue()
    {
        string folder = Trainer.Train(TwoSectors, Options("adam = [0.05, 16]\nsteps = 60\nsweeps = [3, 3]")).Folder;
        using Bundle bundle = Bundle.Open(folder, allowUncertified: true);
        Assert.InRange(ControlAccuracy.LongPlosser(bundle).First().Error, 0, 2e-3);

        double[] objective = Solving.Log(folder, "objective");
        Assert.Equal(objective.Order(), objective);
        Assert.True(objective[^1] > objective[0] + 0.05);
        Assert.Equal([0, 1, 1, 1, 2, 2, 2], Solving.Log(folder, "sweep"));
        Assert.Equal([2, 1, 0, 2, 1, 0], Solving.Log(folder, "period")[1..]);
    }

    [Fact]
    public void FirstValue_IsLearned_WithTheHedge()
    {
        Hjb model = new() { D = 10, T = 0.5, Steps = 10 };
        using Bundle bundle =
            Solving.ByPaper(model, scratch, Small + "adam = [0.03, 256]\nsteps = 40\nsweeps = [5, 2, 2]");

        // Untrained, y is 0.16 off.
        Assert.Equal(1.54465, bundle.Results["y"].Value, 0.04);
        Assert.InRange(bundle.Results["loss"].Value, 0.018, 0.06);
    }

    [Fact]
    public void Training_Resumes_InTheMiddleOfASweep() =>
        Solving.AssertResumes(TwoSectors, Options("steps = 3\nsweeps = [3]"), after: 3);

    public void Dispose() => scratch.Dispose();

    private TrainingOptions Options(string recipe) =>
        new(scratch["run"]) { Preset = Preset.Paper, Recipe = Solving.Recipe(scratch, Small + recipe) };
}
