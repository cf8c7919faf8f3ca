using System.Text;
using CsvHelper;

namespace Ergodic.Runtime;

/// <summary>Turns a CSV file into a <see cref="Table"/>, refusing any cell that is not plainly one number.</summary>
internal sealed class CsvTableReader
{
    private readonly string path;
    private readonly CsvLayout layout;
    private readonly string body;

    private readonly record struct Row(int Line, string[] Cells);

    public CsvTableReader(string path)
    {
        string text = TextFile.Read(path);
        this.path = path;
        layout = CsvLayout.Find(text, path);
        body = text[layout.Offset..];
    }

    public Table Read()
    {
        string[] names = ReadNames();
        int[] named = [.. Enumerable.Range(0, names.Length).Where(index => names[index].Length > 0)];
        var notation = new CsvNotation(
            layout.Separator, Rows().Skip(1).SelectMany(row => row.Cells.Skip(named[0]).Select(cell => (cell, row.Line))));

        var columns = Array.ConvertAll(names, _ => new List<double>());
        var lines = new List<int>();
        foreach (var row in Rows().Skip(1))
        {
            CheckShape(row, names, width: named[^1] + 1);
            foreach (int index in named)
            {
                string cell = row.Cells[index];
                columns[index].Add(notation.Read(cell)
                    ?? throw new InputException($"{path}, line {row.Line}, column {names[index]}: {notation.Explain(cell)}"));
            }
            lines.Add(row.Line);
        }

        if (lines.Count == 0)
            throw new InputException($"{path} has a header on line {layout.HeaderLine} but no rows. Add numbers below it.");
        return new Table(named.Select(index => (names[index], columns[index].ToArray())), path, layout.HeaderLine, [.. lines]);
    }

    /// <summary>The header's fields, empty where a column has no name.</summary>
    private string[] ReadNames()
    {
        string[] names = Rows().Select(row => row.Cells).FirstOrDefault([""]);

        // pandas gives its index this name when a file has been read and saved again.
        if (names[0] == "Unnamed: 0")
            names[0] = "";
        if (names.All(name => name.Length == 0))
            throw new InputException($"{path}, line {layout.HeaderLine}: no column has a name. Name them on this line.");
        return names;
    }

    private void CheckShape(Row row, string[] names, int width)
    {
        if (row.Cells.Length < width)
        {
            throw new InputException(
                $"{path}, line {row.Line}: the row ends before column {names.Skip(row.Cells.Length).First(name => name != "")}. "
                + $"Give each column named on line {layout.HeaderLine} a value, separated by {SeparatorName}.");
        }

        for (int index = 0; index < row.Cells.Length; index++)
        {
            string cell = row.Cells[index];
            if (cell.Length == 0 || (index < width && names[index].Length > 0) || (index == 0 && IsRowLabel(cell)))
                continue;

            string hint = layout.Separator == ',' && index >= width ? " A number with a comma in it needs quotes." : "";
            throw new InputException(
                $"{path}, line {row.Line}, column {index + 1}: {Excerpt.Quote(cell)} has no name above it on line "
                + $"{layout.HeaderLine}. Name the column or delete the value.{hint}");
        }
    }

    // pandas and R label rows with counts or words. A fraction is data whose name was lost.
    private static bool IsRowLabel(string cell) =>
        (NumberText.Parse(cell, '.') ?? NumberText.Parse(cell, ',')) is not { } number || double.IsInteger(number);

    private string SeparatorName => layout.Separator == '\t' ? "tabs" : $"'{layout.Separator}'";

    /// <summary>The header, then every row that is neither blank nor a comment.</summary>
    private IEnumerable<Row> Rows()
    {
        using var reader = CsvReader.FromText(body, new CsvReaderOptions
        {
            Separator = layout.Separator,
            HasHeader = false,
            TrimWhitespace = true,
            TrackLineNumbers = true,
            // Otherwise one stray quote in a comment would swallow the rows below it.
            AllowLineBreaksInQuotes = false,
            OnMalformedRecord = RefuseStrayQuote,
        });

        while (reader.Read())
        {
            var cells = new string[reader.FieldCount];
            for (int index = 0; index < cells.Length; index++)
                cells[index] = NumberText.Plain(reader.GetString(index)).Trim();
            if (!IsBlank(reader, cells) && !IsComment(reader, cells))
                yield return new Row(LineInFile(reader.LineNumber), cells);
        }
    }

    private int LineInFile(long lineInBody) => layout.HeaderLine + (int)lineInBody - 1;

    // Left to recover, the parser would read "1"2 as twelve, and accept a file cut off inside a number.
    private void RefuseStrayQuote(CsvMalformedRecord record)
    {
        if (!CsvLayout.IsComment(record.RawRecord))
        {
            throw new InputException($"{path}, line {LineInFile(record.LineNumber)}: {Excerpt.Quote(record.RawRecord)} "
                + "has a stray quote. Put quotes around whole values, or delete them.");
        }
    }

    // A lone pair of quotes is how pandas writes a missing value in a file of one column.
    private static bool IsBlank(CsvReader reader, string[] cells) =>
        Array.TrueForAll(cells, cell => cell.Length == 0) && !reader.RawRecord.SequenceEqual("\"\""u8);

    private static bool IsComment(CsvReader reader, string[] cells) =>
        cells[0].StartsWith('#') && CsvLayout.IsComment(Encoding.UTF8.GetString(reader.RawRecord));
}
