using System.Globalization;
using Parquet;
using Parquet.Schema;

namespace Ergodic.Runtime;

/// <summary>A user's Parquet file, or a folder of parts. No file stays open between calls.</summary>
internal sealed class ParquetColumns : IColumns
{
    private const string Remedy = "Write it again with the default Parquet settings, or as CSV.";

    // Room for 50 bytes in each of the most rows.
    private const long MostBytesInColumn = 1_000_000_000;

    private readonly string[] stored;
    private readonly List<Part> parts = [];

    /// <summary>Reads only the footers.</summary>
    public ParquetColumns(string path)
    {
        Header = path;
        foreach (ParquetPart part in Directory.Exists(path) ? ParquetFiles.In(path) : [new(path, [])])
        {
            using ParquetInput file = new(part.Path, Remedy);
            if (file.RowCount > DataFile.MostRows - RowCount)
                throw DataFile.TooManyRows(path);
            if (file.RowCount > 0)
                parts.Add(Describe(part, file, firstRow: RowCount));
            RowCount += (int)file.RowCount;
            IsOurs = file.IsOurs;
        }

        if (RowCount == 0)
            throw new InputException($"{path} has no rows. Give a file with observations.");
        stored = [.. parts.SelectMany(part => part.Implied.Keys.Concat(part.Fields)).Distinct()];
        Names = [.. stored.Select(name => name == "__index_level_0__" ? "" : name.Trim())];
    }

    public IReadOnlyList<string> Names { get; }

    public int RowCount { get; }

    public string Header { get; }

    public bool MarksGaps => true;

    /// <inheritdoc cref="ParquetInput.IsOurs"/>
    public bool IsOurs { get; }

    public string Locate(int row)
    {
        Part part = parts.FindLast(own => own.FirstRow <= row)!;
        return $"{part.Path}, row {row - part.FirstRow + 1}";
    }

    public string[] Texts(int column) => [.. parts.SelectMany(part => Texts(part, column))];

    public string First(int column) => Texts(parts[0], column).First();

    public double[] Numbers(int column, Func<string, bool> isMissing, Func<int, string, InputException> refusal)
    {
        if (!parts.All(part => IsNumeric(part, column)))
            return new CsvNotation(',', []).ReadAll(Texts(column), isMissing, refusal);

        double[] values = [.. parts.SelectMany(part => Cells<double>(part, column, _ => ParquetCells.ReadNumbers))];
        return CsvNotation.RequireFinite(values, isMissing, refusal);
    }

    private static Part Describe(ParquetPart part, ParquetInput file, int firstRow)
    {
        string[] fields = [.. file.Fields.Select(field => field.Name)];
        Dictionary<string, Func<int, string>> implied = [];
        foreach ((string name, string value) in part.Partitions.Where(x => !fields.Contains(x.Key)))
            implied[name] = _ => value;
        if (PandasMetadata.Index(file.Metadata, file.RowCount) is { } index && !fields.Contains(index.Name))
            implied[index.Name] = row => (index.Start + row * index.Step).ToString(CultureInfo.InvariantCulture);
        return new(part.Path, firstRow, (int)file.RowCount, fields, implied);
    }

    private IEnumerable<string> Texts(Part part, int column)
    {
        if (part.Implied.TryGetValue(stored[column], out Func<int, string>? cell))
            return Enumerable.Range(0, part.Rows).Select(cell);
        return Cells<string>(part, column, file => PandasMetadata.Speller(file.Metadata, stored[column]) is { } spell
            ? (rows, counts) => [.. ParquetCells.ReadNumbers(rows, counts).Select(spell)]
            : ParquetCells.ReadTexts);
    }

    private bool IsNumeric(Part part, int column)
    {
        if (part.Implied.ContainsKey(stored[column])) return false;
        using ParquetInput file = new(part.Path, Remedy);
        return ParquetCells.IsNumeric(Field(part, file, column));
    }

    private IEnumerable<T> Cells<T>(
        Part part, int column, Func<ParquetInput, Func<ParquetRowGroupReader, DataField, T[]>> decoder)
    {
        using ParquetInput file = new(part.Path, Remedy);
        DataField field = Field(part, file, column);
        if (file.DecompressedBytes(field) > MostBytesInColumn)
        {
            throw new InputException($"{part.Path}: column {Excerpt.Quote(field.Name)} is over 1 GB once it is "
                + "decompressed, the limit. Use a sample of its rows.");
        }
        var decode = decoder(file);
        foreach (int group in Enumerable.Range(0, file.RowGroups).Where(group => file.Rows(group) > 0))
        {
            foreach (T cell in file.Read(group, rows => decode(rows, field)))
                yield return cell;
        }
    }

    private DataField Field(Part part, ParquetInput file, int column)
    {
        string name = stored[column];
        return file.Fields.FirstOrDefault(field => field.Name == name) switch
        {
            DataField data when ParquetCells.IsReadable(data) => data,
            null => throw new InputException($"{part.Path} has no column {Excerpt.Quote(name)}, though other parts "
                + "do. Keep only the parts of one table in the folder."),
            _ => throw new InputException($"{Header}: column {Excerpt.Quote(name)} has a type that cannot be read, "
                + "such as a list or a duration. Store it as numbers, text or dates."),
        };
    }

    // The implied columns are not stored: a partition's, and an index of pandas. Each gives its cell in a row.
    private sealed record Part(
        string Path, int FirstRow, int Rows, string[] Fields, Dictionary<string, Func<int, string>> Implied);
}
