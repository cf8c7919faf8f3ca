using CsvHelper;

namespace Ergodic.Runtime;

/// <summary>Named columns of numbers, all of one length. A table never changes.</summary>
public sealed class Table
{
    private readonly OrderedDictionary<string, double[]> columns = [];

    /// <summary>The place of the names, for messages.</summary>
    private readonly string header;

    /// <summary>The place of a row, for messages.</summary>
    private readonly Func<int, string> locate;

    /// <summary>Makes a table from copies of the columns.</summary>
    /// <exception cref="InputException">The columns differ in length, or two have the same name.</exception>
    public Table(params IEnumerable<(string Name, double[] Values)> columns)
        : this(columns.Select(x => (x.Name, x.Values.ToArray())), "the table", "In the table", row => $"row {row + 1}")
    {
    }

    /// <summary>Takes the arrays over without copying them.</summary>
    internal Table(
        IEnumerable<(string Name, double[] Values)> columns, string source, string header, Func<int, string> locate)
    {
        (Source, this.header, this.locate) = (source, header, locate);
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
    public static Table ReadCsv(string path) => Read(new CsvTableReader(path), leftOut: []);

    /// <summary>The same for a file that is open, without the columns at some fields.</summary>
    internal static Table Read(CsvTableReader reader, int[] leftOut)
    {
        string path = reader.Path;
        int[] fields = [.. reader.Named.Except(leftOut)];
        var notation =
            reader.Notation(reader.Rows().SelectMany(row => fields.Select(field => (row.Cells[field], row.Line))));
        (int Field, string Name, List<double> Values)[] columns =
            [.. fields.Select(field => (field, reader.Names[field], new List<double>()))];
        var lines = new List<int>();
        foreach (var (line, cells, _) in reader.Rows())
        {
            foreach (var (field, name, values) in columns)
            {
                values.Add(notation.Read(cells[field]) ?? throw new InputException(
                    $"{path}, line {line}, column {name}: {notation.Explain(cells[field])}"));
            }
            lines.Add(line);
        }
        IEnumerable<(string, double[])> arrays = columns.Select(column => (column.Name, column.Values.ToArray()));
        return new Table(arrays, path, $"{path}, line {reader.HeaderLine}", row => $"{path}, line {lines[row]}");
    }

    /// <summary>
    /// Writes the header and the rows, with the shortest digits that read back exactly. The writer stays open.
    /// </summary>
    public void WriteCsv(TextWriter writer) => WriteCsv(writer, labels: []);

    /// <summary>The same, after some columns of text.</summary>
    internal void WriteCsv(TextWriter writer, (string Name, string[] Cells)[] labels)
    {
        if (columns.Count == 0)
            return;

        // A spreadsheet would run a name that begins with = + - or @ as a formula, but for an apostrophe before it.
        var options = new CsvWriterOptions { NewLine = "\n", Injection = CsvInjection.Escape };
        using var csv = CsvWriter.Create(writer, options, leaveOpen: true);
        foreach (string name in labels.Select(label => label.Name).Concat(Names))
            csv.WriteField(name);
        csv.EndRecord();

        double[][] values = [.. columns.Values];
        for (int row = 0; row < RowCount; row++)
        {
            foreach (var label in labels)
                csv.WriteField(label.Cells[row]);
            foreach (var column in values)
                csv.WriteField(column[row]);
            csv.EndRecord();
        }
    }

    /// <summary>A cell's place, for a message. The row is an index from 0; the message counts from 1.</summary>
    internal string Locate(int row, string column) => $"{locate(row)}, column {column}";

    /// <summary>Maps each known name that this table supplies to its column. Every column must supply one.</summary>
    internal IReadOnlyDictionary<string, string> Match(
        IReadOnlyCollection<string> known, string remedy = "Rename or delete it.")
    {
        var matches = new Dictionary<string, string>();
        foreach (string column in Names)
        {
            string name = KnownName(column, known, remedy);
            if (!matches.TryAdd(name, column))
            {
                throw new InputException(
                    $"{header}: columns '{matches[name]}' and '{column}' both mean '{name}'. Keep one.");
            }
        }
        return matches;
    }

    private string KnownName(string column, IReadOnlyCollection<string> known, string remedy)
    {
        string[] alike = Spelling.Matches(column, known);
        return alike switch
        {
            [var only] => only,
            [] => throw new InputException($"{header}: unknown column {Excerpt.Quote(column)}."
                + $"{Spelling.Suggestion(column, known)} {remedy} "
                + $"The known columns are: {Excerpt.List(known)}."),
            _ => throw new InputException($"{header}: column '{column}' could be '{string.Join("' or '", alike)}'. "
                + "Write it in the letter case you mean."),
        };
    }
}
