using System.Diagnostics;
using System.Text.RegularExpressions;
using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Tests;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Benchmarks;

/// <summary>One training run, and how to judge what it exports.</summary>
internal sealed record Experiment(
    string Model, string Options, double SecondsAllowed, Func<Bundle, IEnumerable<Measurement>> Measure)
{
    /// <summary>A paper's own method need not certify.</summary>
    public bool IsPaper => Options.Contains("--preset paper", StringComparison.Ordinal);

    /// <summary>What the paper reports of the same problem.</summary>
    public string Paper { get; init; } = "";

    /// <summary>Whether the model is a <see cref="Case"/>, which this program solves, and not a built-in one.</summary>
    public bool IsCase { get; init; }

    /// <summary>Whether to show that the untrained networks miss the first limit.</summary>
    public bool FailsUntrained { get; init; }

    public string Name => $"{Model} {Options}".TrimEnd();

    public string Folder => Path.Combine(
        Repository.Root, "out", "reproduce", Regex.Replace(Name, "--set |--|[ /]+", x => x.Value[0] == '-' ? "" : "_"));

    /// <summary>The measure of a run that has no reference solution, and need only be certified.</summary>
    public static IEnumerable<Measurement> NoReference(Bundle bundle) => [];

    /// <summary>Trains in a process of its own, into out/reproduce.</summary>
    public RunResult Run(params string[] furtherOptions)
    {
        if (Directory.Exists(Folder)) Directory.Delete(Folder, recursive: true);
        static string Rooted(string word) =>
            word.StartsWith("data/", StringComparison.Ordinal) ? Path.Combine(Repository.Root, word) : word;
        string[] arguments = [.. Name.Split(' ').Select(Rooted), .. furtherOptions, "--out", Folder];

        var clock = Stopwatch.StartNew();
        Outcome training = IsCase
            ? Tool.Run("dotnet", [typeof(Experiment).Assembly.Location, "case", .. arguments])
            : Tool.Train(arguments);
        RunResult result = new(this, clock.Elapsed.TotalSeconds, training.Exit, Errors: null);
        if (!result.Finished) Console.Error.WriteLine($"{Name}: {training.Errors.TrimEnd().Split('\n')[^1]}");
        if (!File.Exists(Path.Combine(Folder, "manifest.json"))) return result;

        using Bundle bundle = Bundle.Open(Folder, allowUncertified: true);
        Measurement[] errors = [.. Measure(bundle)];
        return result with
        {
            Errors = FailsUntrained ? [.. errors, MustFail(errors[0])] : errors,
            Certificate = bundle.Certificate,
        };
    }

    /// <summary>
    /// A measurement with only the training left out. All that is built in, such as a steady state, stays.
    /// </summary>
    public Measurement Untrained(string measure)
    {
        IEnumerable<Setting> settings = Options.Split(' ').Where(word => word.Contains('=')).Select(Setting.Parse);
        Model model = BuiltInModels.All.Single(x => x.Name == Model).With(settings);
        using var scope = torch.NewDisposeScope();
        Preset preset = IsPaper ? Preset.Paper : Preset.Default;
        SolverContext context = new(preset, new(0, Purpose.Training), Backend.Host, Environment.ProcessorCount);
        using ISolver solver = model.CreateSolver(context);
        solver.Begin();
        using Bundle bundle = BundleWriter.Draft(solver.Export(), new(model.Name, "", model.Values(), 0, ""), out _);
        return Measure(bundle).First(error => error.Name == measure);
    }

    // The untrained networks' error, which must be above the limit.
    private Measurement MustFail(Measurement trained) =>
        new($"{trained.Name}, untrained", Untrained(trained.Name).Error, double.PositiveInfinity)
        {
            AtLeast = trained.Limit,
        };
}

/// <summary>What a run of an <see cref="Experiment"/> gave.</summary>
/// <param name="Experiment">The experiment.</param>
/// <param name="Seconds">The wall time of training, export and certification.</param>
/// <param name="Exit">The exit code of ergodic-train.</param>
/// <param name="Errors">Its errors, or null if it wrote no bundle.</param>
internal sealed record RunResult(Experiment Experiment, double Seconds, int Exit, Measurement[]? Errors)
{
    private const int NotCertified = 3;

    public Certificate? Certificate { get; init; }

    public bool Finished => Exit == 0 || (Exit == NotCertified && Experiment.IsPaper);

    public bool Passed => Finished && Errors is not null && Errors.All(error => error.Passed);
}
