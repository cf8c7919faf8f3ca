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

    public string Name => $"{Model} {Options}".TrimEnd();
}

/// <summary>
/// Retrains every experiment with bin/ergodic-train, and prints its errors beside their limits as a Markdown table.
/// </summary>
internal static class Reproduction
{
    /// <summary>Runs the experiments whose names match every filter, a regular expression. Fails if any misses a limit.</summary>
    public static int Run(string[] filters)
    {
        Experiment[] chosen =
            [.. Experiments.All().Where(x => filters.All(filter => Regex.IsMatch($"{x.Name} ", filter)))];
        Console.WriteLine("| Run | Seconds (budget) | Certified | Errors (limit) | The paper |\n|---|---|---|---|---|");
        int missed = chosen.Count(experiment => !Run(experiment));
        Console.WriteLine(
            $"\n{chosen.Length - missed} of {chosen.Length} runs met every limit, on {Environment.ProcessorCount} cores.");
        return missed == 0 && chosen.Length > 0 ? 0 : 1;
    }

    private static bool Run(Experiment experiment)
    {
        string name = Regex.Replace(experiment.Name, "--set |--|[ /]+", x => x.Value[0] == '-' ? "" : "_");
        string folder = Path.Combine(Repository.Root, "out", "reproduce", name);
        if (Directory.Exists(folder)) Directory.Delete(folder, recursive: true);
        var clock = Stopwatch.StartNew();
        static string Rooted(string word) =>
            word.StartsWith("data/", StringComparison.Ordinal) ? Path.Combine(Repository.Root, word) : word;
        Outcome training = Tool.Train([.. experiment.Name.Split(' ').Select(Rooted), "--out", folder]);
        double seconds = clock.Elapsed.TotalSeconds;
        bool finished = training.Exit == 0 || (training.Exit == 3 && experiment.IsPaper);
        if (!finished) Console.Error.WriteLine(training.Errors.TrimEnd().Split('\n')[^1]);

        using Bundle? bundle =
            File.Exists(Path.Combine(folder, "manifest.json")) ? Bundle.Open(folder, allowUncertified: true) : null;
        Measurement[] errors =
            bundle is null ? [] : [.. experiment.Measure(bundle), .. experiment.IsPaper ? LossRatio(folder) : []];
        IEnumerable<string> cells = errors.Select(x =>
            $"{x.Name} {x.Error:0.0e0}{(double.IsFinite(x.Limit) ? $" ({x.Limit:0.#e0})" : "")}"
            + $"{(x.Passed ? "" : " **missed**")}");
        string budget = double.IsFinite(experiment.SecondsAllowed) ? $" ({experiment.SecondsAllowed})" : "";
        Console.WriteLine($"| `{experiment.Name}` | {seconds:0}{budget}"
            + $"{(seconds > experiment.SecondsAllowed ? " **over**" : "")} "
            + $"| {(training.Exit == 0 ? "yes" : finished ? "no" : "**no**")} "
            + $"| {string.Join("; ", cells)} | {experiment.Paper} |");
        return finished && bundle is not null && errors.All(x => x.Passed);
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
