using System.Diagnostics;
using System.Text.RegularExpressions;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>
/// Retrains experiments with bin/ergodic-train. It records every error in docs/accuracy.csv, and prints the rows of
/// the table in docs/accuracy.md.
/// </summary>
internal static class Reproduction
{
    /// <summary>
    /// Runs the experiments whose names match every filter: a regular expression, or "headline" for the runs of the
    /// table. Fails if any misses a limit.
    /// </summary>
    public static int Run(string[] filters)
    {
        static bool Matches(Experiment experiment, string filter) => filter == "headline"
            ? Headline.Of(experiment) is not null
            : Regex.IsMatch($"{experiment.Name} ", filter);
        Experiment[] chosen = [.. Experiments.All().Where(x => filters.All(filter => Matches(x, filter)))];

        int missed = 0;
        Console.WriteLine(Headline.TableHeader);
        foreach (Experiment experiment in chosen)
        {
            RunResult result = Run(experiment);
            Console.Error.WriteLine(Summary(result));
            AccuracyFile.Record(result);
            bool testsTheNetwork = result.Errors is null || Headline.Of(experiment)?.Print(result) != false;
            if (!result.Passed || !testsTheNetwork) missed++;
        }
        Console.WriteLine(
            $"\n{chosen.Length - missed} of {chosen.Length} runs met every limit, "
            + $"on {Environment.ProcessorCount} cores.");
        return missed == 0 && chosen.Length > 0 ? 0 : 1;
    }

    private static RunResult Run(Experiment experiment)
    {
        string name = Regex.Replace(experiment.Name, "--set |--|[ /]+", x => x.Value[0] == '-' ? "" : "_");
        string folder = Path.Combine(Repository.Root, "out", "reproduce", name);
        if (Directory.Exists(folder)) Directory.Delete(folder, recursive: true);
        static string Rooted(string word) =>
            word.StartsWith("data/", StringComparison.Ordinal) ? Path.Combine(Repository.Root, word) : word;

        var clock = Stopwatch.StartNew();
        Outcome training = Tool.Train([.. experiment.Name.Split(' ').Select(Rooted), "--out", folder]);
        RunResult result = new(experiment, clock.Elapsed.TotalSeconds, training.Exit, Errors: null);
        if (!result.Finished) Console.Error.WriteLine(training.Errors.TrimEnd().Split('\n')[^1]);
        if (!File.Exists(Path.Combine(folder, "manifest.json"))) return result;

        using Bundle bundle = Bundle.Open(folder, allowUncertified: true);
        return result with { Errors = [.. experiment.Measure(bundle), .. experiment.IsPaper ? LossRatio(folder) : []] };
    }

    private static string Summary(RunResult result)
    {
        string late = result.Seconds > result.Experiment.SecondsAllowed ? " (over its budget)" : "";
        IEnumerable<string> errors = (result.Errors ?? [])
            .Select(error => $"{error.Name} {error.Error:0.0e0}{(error.Passed ? "" : " (MISSED)")}");
        return $"{result.Experiment.Name}: {result.Seconds:0} s{late}, exit {result.Exit}. {string.Join("; ", errors)}";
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
