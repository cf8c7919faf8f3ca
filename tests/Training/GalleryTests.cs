using Ergodic.Examples;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>The models of examples/models, against classical solutions.</summary>
public sealed class GalleryTests : IDisposable
{
    private readonly Scratch scratch = new();

    // Upwind differences, extrapolated from 1,500 and 2,999 nodes.
    [Fact]
    public void Aiyagari_HasTheClassicalSteadyState_WithNoGuessOrDraws()
    {
        using Bundle bundle = Solving.Untrained(new AiyagariEconomy());
        Assert.Equal(6.8287, bundle.Manifest.Results["K"].Entries[0], 1e-3);
        Table at = bundle.Evaluate(new(("a", [0, 1, 20]), ("j", [0, 0, 0]))).Table;
        Assert.Equal([0.84320, 1.08193, 2.17857], at["c"], (a, b) => Math.Abs(a / b - 1) < 1e-3);
    }

    // The closed form, with the slope imposed at x = 1.
    [Fact]
    public void Leland_FindsTheDefaultBoundary()
    {
        using Bundle bundle = Solve(new LeveredFirm());
        Assert.Equal(0.024384468, bundle.Manifest.Results["boundary"].Entries[0], 1e-5);
        Table at = bundle.Evaluate(new(("x", [0.02, 0.05, 0.2]))).Table;
        Assert.Equal([0, 0.75441759, 8.0292243], at["e"], (a, b) => Math.Abs(a - b) < 2e-4);
    }

    // Finite differences on 6,401 nodes.
    [Fact]
    public void NewKeynesian_HasTheRecessionAtTheLowerBound()
    {
        using Bundle bundle = Solve(new LowerBound());
        Table at = bundle.Evaluate(new(("rn", [-0.03, 0, 0.06]))).Table;
        Assert.Equal([-0.0407867, -0.0192755, 0.0192383], at["x"], (a, b) => Math.Abs(a - b) < 2e-4);
    }

    // Central differences on 128,000 nodes, from x = -10,000.
    [Fact]
    public void Habit_IsTrainedAgainOnTheStatesThatItsPriceDependsOn()
    {
        List<string> notices = [];
        using Bundle bundle =
            Bundle.Open(Trainer.Train(new HabitEconomy(), new(scratch["bundle"]) { Notify = notices.Add }).Folder);
        Assert.Contains(notices, notice => notice.Contains("on states that include x below -4"));
        Table at = bundle.Evaluate(new(("x", [-3, 0, 0.45]))).Table;
        Assert.Equal([11.379002, 29.926014, 40.402611], at["ratio"], (a, b) => Math.Abs(a / b - 1) < 1e-3);
    }

    public void Dispose() => scratch.Dispose();

    private Bundle Solve(Model model) => Bundle.Open(Trainer.Train(model, new(scratch["bundle"])).Folder);
}
