using CsvHelper;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>
/// A CSV file in docs whose rows start with the name of a run. A run that is made again replaces its own.
/// </summary>
internal sealed class ResultsFile(string name, string[] header)
{
    private readonly string path = Path.Combine(Repository.Root, "docs", name);

    /// <param name="run">The run that was made.</param>
    /// <param name="rows">Its rows.</param>
    /// <param name="order">Every run that the file is to keep.</param>
    public void Replace(string run, IEnumerable<string[]> rows, IEnumerable<string> order)
    {
        ILookup<string, string> earlier = (File.Exists(path) ? File.ReadLines(path) : []).Skip(1).ToLookup(RunOf);
        IEnumerable<string> lines = order.SelectMany(own => own == run ? rows.Select(Line) : earlier[own]);
        File.WriteAllText(path, string.Concat(lines.Prepend(Line(header)).Select(line => line + "\n")));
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
}
