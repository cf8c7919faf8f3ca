using CsvHelper;

namespace Ergodic.Runtime;

/// <summary>Named columns of numbers, all of one length. A table never changes.</summary>
public sealed class Table
{
    private readonly OrderedDictionary<string, double[]> columns = [];

    /// <summary>The place of the names, for messages.</summary>
    private readonly string header;

    /// <summary>Each row's line in the file; null for a table built in code.</summary>
    private readonly int[]? lines;

    /// <summary>Makes a table from copies of the columns.</summary>
    /// <exception cref="InputException">The columns differ in length, or two have the same name.</exception>
    public Table(params IEnumerable<(string Name, double[] Values)> columns)
        : this(columns.Select(x => (x.Name, x.Values.ToArray())), "the table", headerLine: null, lines: null)
    {
    }

    /// <summary>Takes the arrays over without copying them.</summary>
    internal Table(IEnumerable<(string Name, double[] Values)> columns, string source, int? headerLine, int[]? lines)
    {
        Source = source;
        header = headerLine is null ? "In the table" : $"{source}, line {headerLine}";
        this.lines = lines;
        foreach (var (name, values) in columns)
        {
            if (this.columns.Count > 0 && values.Length != RowCount)
            {
                throw new InputException($"{header}: column '{name}' has length {values.Length}, but "
                    + $"'{this.columns.GetAt(0).Key}' has length {RowCount}. Give every column the same length.");
            }
            if (!this.columns.TryAdd(name, values))
            {
                throw new InputException(
                    $"{header}: two columns are named {Excerpt.Quote(name)}. Rename or delete one.");
            }
            RowCount = values.Length;
        }
        Names = [.. this.columns.Keys];
    }

    /// <summary>The columns' names, in order.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The length of every column.</summary>
    public int RowCount { get; }

    /// <summary>The file's path, or "the table" for one built in code.</summary>
    internal string Source { get; }

    /// <summary>The column with exactly this name.</summary>
    /// <exception cref="InputException">There is no such column.</exception>
    public IReadOnlyList<double> this[string name] => columns.TryGetValue(name, out var values)
        ? Array.AsReadOnly(values)
        : throw new InputException($"There is no column '{name}' in {Source}.{Spelling.Suggestion(name, Names)} "
            + $"It has: {Excerpt.List(Names)}.");

    /// <summary>
    /// Reads a header and rows of finite numbers, working out the encoding, separator and decimal mark.
    /// </summary>
    /// <exception cref="InputException">
    /// The file cannot be read, or a value is missing, ambiguous or not a number.
    /// </exception>
    public static Table ReadCsv(string path)
    {
        var reader = new CsvTableReader(path);
        var notation = reader.Notation();
        (int Field, string Name, List<double> Values)[] columns =
            [.. reader.Named.Select(field => (field, reader.Names[field], new List<double>()))];
        var lines = new List<int>();
        foreach (var (line, cells) in reader.Rows())
        {
            foreach (var (field, name, values) in columns)
            {
                values.Add(notation.Read(cells[field]) ?? throw new InputException(
                    $"{path}, line {line}, column {name}: {notation.Explain(cells[field])}"));
            }
            lines.Add(line);
        }
        IEnumerable<(string, double[])> arrays = columns.Select(column => (column.Name, column.Values.ToArray()));
        return new Table(arrays, path, reader.HeaderLine, [.. lines]);
    }

    /// <summary>
    /// Writes the header and the rows, with the shortest digits that read back exactly. The writer stays open.
    /// </summary>
    public void WriteCsv(TextWriter writer)
    {
        if (columns.Count == 0)
            return;

        // A spreadsheet would run a name that begins with = + - or @ as a formula, but for an apostrophe before it.
        var options = new CsvWriterOptions { NewLine = "\n", Injection = CsvInjection.Escape };
        using var csv = CsvWriter.Create(writer, options, leaveOpen: true);
        foreach (string name in Names)
            csv.WriteField(name);
        csv.EndRecord();

        double[][] values = [.. columns.Values];
        for (int row = 0; row < RowCount; row++)
        {
            foreach (var column in values)
                csv.WriteField(column[row]);
            csv.EndRecord();
        }
    }

    /// <summary>A cell's place, for a message. The row is an index from 0; the message counts from 1.</summary>
    internal string Locate(int row, string column) =>
        lines is null ? $"row {row + 1}, column {column}" : $"{Source}, line {lines[row]}, column {column}";

    /// <summary>Maps each known name that this table supplies to its column. Every column must supply one.</summary>
    internal IReadOnlyDictionary<string, string> Match(IReadOnlyCollection<string> known)
    {
        var matches = new Dictionary<string, string>();
        foreach (string column in Names)
        {
            string name = KnownName(column, known);
            if (!matches.TryAdd(name, column))
            {
                throw new InputException(
                    $"{header}: columns '{matches[name]}' and '{column}' both mean '{name}'. Keep one.");
            }
        }
        return matches;
    }

    private string KnownName(string column, IReadOnlyCollection<string> known)
    {
        string[] alike = Spelling.Matches(column, known);
        return alike switch
        {
            [var only] => only,
            [] => throw new InputException($"{header}: unknown column {Excerpt.Quote(column)}."
                + $"{Spelling.Suggestion(column, known)} Rename or delete it. "
                + $"The known columns are: {Excerpt.List(known)}."),
            _ => throw new InputException($"{header}: column '{column}' could be '{string.Join("' or '", alike)}'. "
                + "Write it in the letter case you mean."),
        };
    }
}
