using Parquet.Schema;

namespace Ergodic.Runtime;

/// <summary>A small Parquet table of ours, read whole: columns of numbers and of text.</summary>
internal sealed class StoredTable
{
    private readonly OrderedDictionary<string, Array> columns = [];
    private readonly string path;

    /// <summary>With a bundle's hash, refuses a table that was computed from another.</summary>
    public StoredTable(string folder, string name, string? bundle = null)
    {
        const string Remedy = "Run the command that wrote it again.";
        path = Path.Combine(folder, name);
        if (!File.Exists(path)) throw new InputException($"{path} is missing. {Remedy}");
        using ParquetInput file = new(path, Remedy);
        Metadata = file.Metadata;
        if (bundle is not null && Metadata.GetValueOrDefault("ergodic.bundle") != bundle)
            throw new InputException($"{path} belongs to another run. {Remedy}");
        foreach (DataField field in file.Fields.OfType<DataField>())
        {
            columns[field.Name] = ParquetCells.IsNumeric(field)
                ? Whole(field, ParquetCells.ReadNumbers)
                : Whole(field, ParquetCells.ReadTexts);
        }
        RowCount = (int)file.RowCount;

        T[] Whole<T>(DataField field, Func<Parquet.ParquetRowGroupReader, DataField, T[]> read) =>
            [.. Enumerable.Range(0, file.RowGroups).SelectMany(group => file.Read(group, rows => read(rows, field)))];
    }

    public IReadOnlyDictionary<string, string> Metadata { get; }

    public string[] Names => [.. columns.Keys];

    public int RowCount { get; }

    public double[] this[string name] => Column<double>(name);

    public string[] Texts(string name) => Column<string>(name);

    public double[] At(string name, IEnumerable<int> rows) => [.. rows.Select(row => this[name][row])];

    /// <summary>The rows that share each value of a column of text.</summary>
    public ILookup<string, int> RowsBy(string name) => Texts(name).Index().ToLookup(x => x.Item, x => x.Index);

    /// <summary>Each row as text.</summary>
    public IEnumerable<string[]> Cells() =>
        Enumerable.Range(0, RowCount).Select(row => columns.Values.Select(column => Cell(column, row)).ToArray());

    private static string Cell(Array column, int row) =>
        column is double[] numbers ? ReportPage.Number(numbers[row]) : ((string[])column)[row];

    private T[] Column<T>(string name) => columns.GetValueOrDefault(name) as T[]
        ?? throw new InputException($"{path} is damaged: it lacks the column {Excerpt.Quote(name)}.");
}
