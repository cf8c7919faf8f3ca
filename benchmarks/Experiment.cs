using System.Diagnostics;
using System.Text.RegularExpressions;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>One training run, and how to judge what it exports.</summary>
internal sealed record Experiment(
    string Model, string Options, double SecondsAllowed, Func<Bundle, IEnumerable<Measurement>> Measure)
{
    /// <summary>A paper's own method need not certify, but must lower its loss.</summary>
    public bool IsPaper => Options.Contains("--preset paper", StringComparison.Ordinal);

    /// <summary>What the paper reports of the same problem.</summary>
    public string Paper { get; init; } = "";

    /// <summary>Whether the model is a <see cref="Case"/>, which this program solves, and not a built-in one.</summary>
    public bool IsCase { get; init; }

    public string Name => $"{Model} {Options}".TrimEnd();

    /// <summary>The measure of a run that has no reference solution, and need only be certified.</summary>
    public static IEnumerable<Measurement> NoReference(Bundle bundle) => [];

    /// <summary>Trains in a process of its own, into out/reproduce.</summary>
    public RunResult Run(params string[] furtherOptions)
    {
        string name = Regex.Replace(Name, "--set |--|[ /]+", x => x.Value[0] == '-' ? "" : "_");
        string folder = Path.Combine(Repository.Root, "out", "reproduce", name);
        if (Directory.Exists(folder)) Directory.Delete(folder, recursive: true);
        static string Rooted(string word) =>
            word.StartsWith("data/", StringComparison.Ordinal) ? Path.Combine(Repository.Root, word) : word;
        string[] arguments = [.. Name.Split(' ').Select(Rooted), .. furtherOptions, "--out", folder];

        var clock = Stopwatch.StartNew();
        Outcome training = IsCase
            ? Tool.Run("dotnet", [typeof(Experiment).Assembly.Location, "case", .. arguments])
            : Tool.Train(arguments);
        RunResult result = new(this, clock.Elapsed.TotalSeconds, training.Exit, Errors: null);
        if (!result.Finished) Console.Error.WriteLine($"{Name}: {training.Errors.TrimEnd().Split('\n')[^1]}");
        if (!File.Exists(Path.Combine(folder, "manifest.json"))) return result;

        using Bundle bundle = Bundle.Open(folder, allowUncertified: true);
        return result with
        {
            Errors = [.. Measure(bundle), .. IsPaper ? LossRatio(folder) : []],
            Certificate = bundle.Certificate,
        };
    }

    // A control problem logs an objective, which should rise.
    private static Measurement[] LossRatio(string folder)
    {
        DataFile log = DataFile.Read(Path.Combine(folder, "training.parquet"));
        double[] values = log.Numbers(log.Find("loss") ?? "objective");
        return log.Find("loss") is null
            ? [new("first objective less last", values[0] - values[^1] + 1e-300, 0)]
            : [new("last loss over first", values[^1] / values[0], 1)];
    }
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
