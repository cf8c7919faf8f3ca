using System.Text.RegularExpressions;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>
/// Tests the word "certified". It trains the built-in models, the users' cases and a sweep of random parameters, each
/// on one thread, and records in docs/certified.csv the true error beside the certificate's figure.
/// </summary>
internal static class Evidence
{
    private const string BuiltIn = "built-in", Cases = "case", Sweep = "sweep";
    private const string Right = "right", Unchecked = "no reference", Refused = "refused";
    private const string Wrong = "WRONG", Crashed = "CRASHED";
    private const double LeastSolvedShareOfSweep = 0.95, Seconds = 300;

    private static readonly ResultsFile File = new(
        "certified.csv",
        ["run", "group", "verdict", "seconds", "measure", "true_error", "tolerance", "check", "figure", "limit"]);

    /// <summary>
    /// Runs those whose group and name match every regular expression. Returns whether all is as promised.
    /// </summary>
    public static bool Run(string[] filters)
    {
        Trial[] all = [.. BuiltInTrials(), .. CaseTrials(), .. SweepTrials()];
        static bool Matches(Trial trial, string filter) =>
            Regex.IsMatch($"{trial.Group} {trial.Experiment.Name} ", filter);
        Trial[] chosen = [.. all.Where(trial => filters.All(filter => Matches(trial, filter)))];
        Dictionary<Trial, string> verdicts = [];
        new Workers(Environment.ProcessorCount).ForEach(chosen.Length, (number, _) =>
        {
            Trial trial = chosen[number];
            RunResult result = trial.Experiment.Run("--threads", "1");
            string verdict = Verdict(trial, result);
            lock (verdicts)
            {
                verdicts[trial] = verdict;
                string[] row = Row(trial, result, verdict);
                File.Replace(trial.Experiment.Name, [row], order: all.Select(x => x.Experiment.Name));
                Console.WriteLine(string.Join("  ", row));
            }
        });

        foreach (var group in chosen.GroupBy(x => x.Group, x => verdicts[x]))
        {
            IEnumerable<string> counts = group.CountBy(verdict => verdict).Select(x => $"{x.Value} {x.Key}");
            Console.WriteLine($"{group.Key}: {string.Join(", ", counts)}");
        }
        Trial[] swept = [.. chosen.Where(x => x.Group == Sweep)];
        return chosen.Length > 0
            && !verdicts.Values.Any(verdict => verdict is Wrong or Crashed)
            && !chosen.Any(x => verdicts[x] == Refused && !x.MayBeRefused)
            && swept.Count(x => verdicts[x] != Refused) >= LeastSolvedShareOfSweep * swept.Length;
    }

    private static string Verdict(Trial trial, RunResult result) => result switch
    {
        { Exit: 2 or 3 } => Refused,
        { Exit: not 0 } or { Errors: null } => Crashed,
        _ when trial.HasNoSolution || !result.Passed => Wrong,
        _ => result.Errors.Length == 0 ? Unchecked : Right,
    };

    // The error and the check that are nearest to their limits.
    private static string[] Row(Trial trial, RunResult result, string verdict)
    {
        string[] ofError = result.Errors?.MaxBy(error => error.Error / error.Limit) is { } worst
            ? [worst.Name, $"{worst.Error:0.0e0}", $"{worst.Limit:0.#e0}"]
            : ["", "", ""];
        string[] ofCheck = result.Certificate?.Worst is { } check
            ? [check.Name, $"{check.Value:0.0e0}", $"{check.Limit:0.#e0}"]
            : ["", "", ""];
        return [trial.Experiment.Name, trial.Group, verdict, $"{result.Seconds:0}", .. ofError, .. ofCheck];
    }

    private static IEnumerable<Trial> BuiltInTrials() =>
        Experiments.All().Where(x => Headline.Of(x) is not null).Select(x => new Trial(BuiltIn, x));

    private static IEnumerable<Trial> CaseTrials() => Case.All.Select(own =>
    {
        IEnumerable<Measurement> Measure(Bundle bundle) =>
            [.. own.Measure(bundle), .. own.Name == "huggett" ? HuggettAccuracy.Paths(bundle, 2e-3) : []];
        Experiment experiment = new(own.Name, string.Join(' ', own.Args), Seconds, Measure) { IsCase = true };
        return new Trial(Cases, experiment, MayBeRefused: own.Expect != "solve", HasNoSolution: own.Expect == "refuse");
    });

    private static IEnumerable<Trial> SweepTrials()
    {
        static Measurement Compare(Bundle bundle, ReferenceRow row) => Measurement.Of(
            row.Text["error"], row.Text["result"], bundle.Results[row.Text["result"]].Value, row["value"],
            row["tolerance"]);

        foreach (var set in Repository.Reference("sweep").GroupBy(row => (row.Text["model"], row.Text["options"])))
        {
            (string model, string pairs) = set.Key;
            string options = string.Join(' ', pairs.Split(' ').Select(pair => $"--set {pair}"));
            IEnumerable<Measurement> Measure(Bundle bundle) =>
                set.Where(row => row.Text["result"] != "").Select(row => Compare(bundle, row));
            yield return new(Sweep, new(model, options, Seconds, Measure), MayBeRefused: true);
        }
    }

    private sealed record Trial(
        string Group, Experiment Experiment, bool MayBeRefused = false, bool HasNoSolution = false);
}
