using System.Text.RegularExpressions;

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
            RunResult result = experiment.Run();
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

    private static string Summary(RunResult result)
    {
        string late = result.Seconds > result.Experiment.SecondsAllowed ? " (over its budget)" : "";
        IEnumerable<string> errors = (result.Errors ?? [])
            .Select(error => $"{error.Name} {error.Error:0.0e0}{(error.Passed ? "" : " (MISSED)")}");
        return $"{result.Experiment.Name}: {result.Seconds:0} s{late}, exit {result.Exit}. {string.Join("; ", errors)}";
    }
}
