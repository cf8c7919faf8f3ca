using CsvHelper;

namespace Ergodic.Runtime;

/// <summary>
/// Splits a CSV file into a header and rows of text cells, refusing any row that does not fit the header.
/// </summary>
internal sealed class CsvTableReader
{
    /// <summary>As many as a spreadsheet holds.</summary>
    public const int MostColumns = 16_384;

    private readonly CsvLayout layout;
    private readonly string body;

    public readonly record struct Row(int Line, string[] Cells, bool FollowsBlank);

    /// <summary>Reads a file, whose header is found with the help of any names that it must hold.</summary>
    public CsvTableReader(string path, params IReadOnlyCollection<string> expected)
        : this(path, TextFile.Read(path), new HeaderNames(expected))
    {
    }

    /// <summary>The same for text that has been read. The path is for messages.</summary>
    public CsvTableReader(string path, string text, HeaderNames names)
    {
        Path = path;
        layout = CsvLayout.Find(text, path, names);
        body = layout.Body(text);
        Names = ReadNames();
        Named = [.. Enumerable.Range(0, Names.Count).Where(index => Names[index].Length > 0)];
    }

    public string Path { get; }

    public int HeaderLine => layout.HeaderLine;

    /// <summary>The lines below the header, blank ones included: a bound on the rows that needs no parsing.</summary>
    public int LineCount => body.AsSpan().TrimEnd().Count('\n');

    public char Separator => layout.Separator;

    /// <summary>The header's fields, empty where a column has no name.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The positions of the fields that have a name.</summary>
    public IReadOnlyList<int> Named { get; }

    /// <summary>The rows below the header: at least one, each with a cell under every name.</summary>
    public IEnumerable<Row> Rows()
    {
        bool isEmpty = true;
        foreach (var row in UncheckedRows())
        {
            RequireCells(row, count: Named[^1] + 1);
            RefuseCellsWithoutNames(row, from: 0);
            isEmpty = false;
            yield return row;
        }
        if (isEmpty)
            throw NoRows();
    }

    /// <summary>The rows below the header that are not blank, whether they fit it or not.</summary>
    public IEnumerable<Row> UncheckedRows() => Records().Skip(1);

    public InputException NoRows() =>
        new($"{Path} has a header on line {HeaderLine} but no rows. Add numbers below it.");

    public void RequireCells(Row row, int count)
    {
        if (row.Cells.Length >= count)
            return;
        string firstMissing = Names.Skip(row.Cells.Length).First(name => name != "");
        throw new InputException($"{Path}, line {row.Line}: the row ends before column {firstMissing}. "
            + $"Give each column named on line {HeaderLine} a value, separated by {SeparatorName}.");
    }

    /// <summary>Refuses a value with no name above it, from some field on.</summary>
    public void RefuseCellsWithoutNames(Row row, int from)
    {
        for (int index = from; index < row.Cells.Length; index++)
        {
            string cell = row.Cells[index];
            bool hasName = index < Names.Count && Names[index].Length > 0;

            // pandas and R label rows with counts or words. A fraction is data whose name was lost.
            if (cell.Length == 0 || hasName || (index == 0 && !NumberText.IsFraction(cell)))
                continue;

            bool isBeyond = layout.Separator == ',' && index > Named[^1];
            string hint = isBeyond ? " A number with a comma in it needs quotes." : "";
            if (index == Names.Count && row.Cells.Length == index + 1 && row.Line == HeaderLine + 1)
                hint += $" If rows begin with their names, as from R, begin the header with {SeparatorName}.";
            throw new InputException(
                $"{Path}, line {row.Line}, column {index + 1}: {Excerpt.Quote(cell)} has no name above it on line "
                + $"{HeaderLine}. Name the column or delete the value.{hint}");
        }
    }

    /// <summary>The decimal mark that these cells show, or else the rest of the file.</summary>
    public CsvNotation Notation(params IEnumerable<(string Text, int Line)> first) => new(
        layout.Separator,
        first.Concat(UncheckedRows().SelectMany(row => row.Cells.Skip(Named[0]).Select(cell => (cell, row.Line)))));

    private string[] ReadNames()
    {
        string[] names = Records().Select(row => row.Cells).FirstOrDefault([""]);

        // pandas gives its index this name when a file has been read and saved again.
        if (names[0] == "Unnamed: 0")
            names[0] = "";
        if (names.All(name => name.Length == 0))
            throw new InputException($"{Path}, line {HeaderLine}: no column has a name. Name them on this line.");
        if (names.Length > MostColumns)
        {
            throw new InputException(
                $"{Path} has more than {MostColumns} columns, the limit. Keep those that you need.");
        }
        return names;
    }

    private string SeparatorName => layout.Separator == '\t' ? "tabs" : $"'{layout.Separator}'";

    /// <summary>The header, then every row that is not blank.</summary>
    private IEnumerable<Row> Records()
    {
        using var reader = CsvReader.FromText(body, new CsvReaderOptions
        {
            Separator = layout.Separator,
            HasHeader = false,
            TrimWhitespace = true,
            TrackLineNumbers = true,
            OnMalformedRecord = CheckQuotes,
        });

        long nextLine = 1;
        while (reader.Read())
        {
            var cells = new string[reader.FieldCount];
            for (int index = 0; index < cells.Length; index++)
                cells[index] = NumberText.Plain(reader.GetString(index));
            if (Array.Find(cells, cell => HasSwallowedARow(cell, cells.Length)) is { } run)
                throw StrayQuote(reader.LineNumber, $"\"{run}");
            int lineBreaks = cells.Sum(cell => cell.AsSpan().Count('\n'));
            cells = Array.ConvertAll(cells, cell => cell.Trim());
            if (IsBlank(reader, cells))
                continue;
            yield return new Row(LineInFile(reader.LineNumber), cells, FollowsBlank: reader.LineNumber > nextLine);
            nextLine = reader.LineNumber + lineBreaks + 1;
        }
    }

    private int LineInFile(long lineInBody) => layout.HeaderLine + (int)lineInBody - 1;

    // Left to recover, the parser would read "1"2 as twelve, and accept a file cut off inside a number.
    // A quote inside an unquoted cell, as in 5" disks, stays there and does no harm.
    private void CheckQuotes(CsvMalformedRecord record)
    {
        if (record.Reason != CsvMalformedReason.StrayQuote)
            throw StrayQuote(record.LineNumber, record.RawRecord);
    }

    // A note may run over several lines, but so does all that lies between two ditto marks.
    private bool HasSwallowedARow(string cell, int width) =>
        cell.Contains('\n') && cell.AsSpan().Count(layout.Separator) >= width - 1;

    private InputException StrayQuote(long lineInBody, string text) => new(
        $"{Path}, line {LineInFile(lineInBody)}: {Excerpt.Quote(text.Split('\n', 2)[0])} has a stray quote. "
        + "Put quotes around whole values, or delete them.");

    // A lone pair of quotes is how pandas writes a missing value in a file of one column.
    private static bool IsBlank(CsvReader reader, string[] cells) =>
        Array.TrueForAll(cells, cell => cell.Length == 0) && !reader.RawRecord.SequenceEqual("\"\""u8);
}
