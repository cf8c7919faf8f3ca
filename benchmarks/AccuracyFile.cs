using CsvHelper;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>
/// docs/accuracy.csv: a row for each error of each run. A run that is made again replaces its own rows.
/// </summary>
internal static class AccuracyFile
{
    private static readonly string FilePath = Path.Combine(Repository.Root, "docs", "accuracy.csv");

    private static readonly string[] Header =
        ["run", "seconds", "budget", "certified", "measure", "error", "limit", "passed", "paper"];

    public static void Record(RunResult result)
    {
        ILookup<string, string> earlier = File.ReadLines(FilePath).Skip(1).ToLookup(RunOf);
        IEnumerable<string> lines = Experiments.All().SelectMany(experiment =>
            experiment.Name == result.Experiment.Name ? Rows(result).Select(Line) : earlier[experiment.Name]);
        File.WriteAllText(FilePath, string.Concat(lines.Prepend(Line(Header)).Select(line => line + "\n")));
    }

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

    private static string Line(string[] cells)
    {
        using StringWriter text = new();
        using (var csv = CsvWriter.Create(text, new CsvWriterOptions { NewLine = "\n" }, leaveOpen: true))
        {
            foreach (string cell in cells) csv.WriteField(cell);
            csv.EndRecord();
        }
        return text.ToString().TrimEnd('\n');
    }

    // The name of a run may hold commas, but no quotes.
    private static string RunOf(string line) => line.StartsWith('"') ? line.Split('"')[1] : line.Split(',')[0];

    private static string Finite(double value, string format) =>
        double.IsFinite(value) ? value.ToString(format, null) : "";

    private static string YesOrNo(bool value) => value ? "yes" : "no";
}
