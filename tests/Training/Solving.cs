using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

/// <summary>What the tests of every solver family do alike.</summary>
internal static class Solving
{
    public static SolverContext Context(Preset preset = Preset.Quick) =>
        new(preset, new(0, Purpose.Training), Backend.Host, 2);

    public static Bundle Draft(Model model, Solution solution) =>
        BundleWriter.Draft(solution, new(model.Name, "", model.Values(), 0, "quick"), out _);

    /// <summary>The solution before any iteration. A household model's is its steady state.</summary>
    public static Bundle Untrained(Model model, SolverContext context = null)
    {
        using var scope = torch.NewDisposeScope();
        using ISolver solver = model.CreateSolver(context ?? Context());
        solver.Begin();
        return Draft(model, solver.Export());
    }

    /// <summary>Trains, usually at the quick preset, to limits that the untrained networks miss.</summary>
    public static Bundle Judge(
        Model model, Scratch scratch, Func<Bundle, IEnumerable<Measurement>> measure, bool certifies = true,
        Preset preset = Preset.Quick, Device device = Device.Cpu, BackendKind backend = BackendKind.Auto)
    {
        using (Bundle untrained = Untrained(model))
        {
            Assert.Contains(measure(untrained), error => !error.Passed);
            if (model is ControlModel or PinnModel) Assert.False(untrained.Verify().Certified);
        }
        TrainingOptions options = new(scratch[model.Name]) { Preset = preset, Device = device, Backend = backend };
        Bundle bundle = Bundle.Open(Trainer.Train(model, options).Folder, allowUncertified: !certifies);
        Assert.All(measure(bundle), error => Assert.True(error.Passed, $"{error}"));
        return bundle;
    }

    public static RecipeFile Recipe(Scratch scratch, string text)
    {
        File.WriteAllText(scratch["recipe.toml"], text);
        return new(scratch["recipe.toml"]);
    }

    /// <summary>Trains by the paper's method, with some changes to its recipe. The result has no certificate.</summary>
    public static Bundle ByPaper(Model model, Scratch scratch, string recipe)
    {
        using var scope = torch.NewDisposeScope();
        using ISolver solver = model.CreateSolver(Context(Preset.Paper) with { RecipeFile = Recipe(scratch, recipe) });
        solver.Begin();
        while (solver.Progress < 1) solver.Iterate();
        return Draft(model, solver.Export());
    }

    /// <summary>
    /// A run that is stopped after some iterations and resumed on one thread gives the bundle of an unbroken one.
    /// </summary>
    public static void AssertResumes(Model model, TrainingOptions options, int after)
    {
        string whole = Trainer.Train(model, options with { Folder = options.Folder + "-whole" }).Folder;
        using CancellationTokenSource stop = new();
        int seen = 0;
        Assert.Throws<OperationCanceledException>(() => Trainer.Train(
            model, options with { Iterated = (_, _) => (++seen == after ? stop : null)?.Cancel() }, stop.Token));
        Trainer.Train(model, options with { Resume = true, Threads = 1 });
        Assert.Equal(
            File.ReadAllText(Path.Combine(whole, "manifest.json")),
            File.ReadAllText(Path.Combine(options.Folder, "manifest.json")));
    }

    public static double[] Log(string folder, string column, string file = "training.parquet")
    {
        using ParquetInput log = new(Path.Combine(folder, file));
        var values = new double[log.Rows(0)];
        log.Read(0, column, values);
        return values;
    }
}
