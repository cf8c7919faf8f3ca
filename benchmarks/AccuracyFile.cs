namespace Ergodic.Benchmarks;

/// <summary>docs/accuracy.csv: a row for each error of each run.</summary>
internal static class AccuracyFile
{
    private static readonly ResultsFile File =
        new("accuracy.csv", ["run", "seconds", "budget", "certified", "measure", "error", "limit", "passed", "paper"]);

    public static void Record(RunResult result) =>
        File.Replace(result.Experiment.Name, Rows(result), order: Experiments.All().Select(x => x.Name));

    private static IEnumerable<string[]> Rows(RunResult result)
    {
        Experiment experiment = result.Experiment;
        string budget = Finite(experiment.SecondsAllowed, "0"), certified = YesOrNo(result.Exit == 0);
        string[] run = [experiment.Name, $"{result.Seconds:0}", budget, certified];
        if (result.Errors is not [_, ..]) return [[.. run, "", "", "", "", experiment.Paper]];
        return result.Errors.Select((error, i) => (string[])
        [
            .. run, error.Name, $"{error.Error:0.0e0}", Finite(error.Limit, "0.#e0"), YesOrNo(error.Passed),
            i == 0 ? experiment.Paper : "",
        ]);
    }

    private static string Finite(double value, string format) =>
        double.IsFinite(value) ? value.ToString(format, null) : "";

    private static string YesOrNo(bool value) => value ? "yes" : "no";
}
