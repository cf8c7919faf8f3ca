using System.Globalization;
using Parquet;
using Parquet.Schema;

namespace Ergodic.Runtime;

/// <summary>
/// A user's Parquet file, or a folder of parts with the same columns. No file stays open between calls.
/// </summary>
internal sealed class ParquetColumns : IColumns
{
    private const string Remedy = "Write it again with the default Parquet settings, or as CSV.";

    private readonly string[] stored;
    private readonly List<(string Path, int FirstRow)> parts = [];

    /// <summary>Reads only the footers.</summary>
    public ParquetColumns(string path)
    {
        Header = path;
        string[]? names = null;
        foreach (string part in Directory.Exists(path) ? ParquetFiles.In(path) : [path])
        {
            using ParquetInput file = new(part, Remedy);
            string[] own = [.. file.Fields.Select(field => field.Name)];
            names ??= own;
            if (own.Except(names).Concat(names.Except(own)).FirstOrDefault() is { } odd)
            {
                throw new InputException(
                    $"{part} and {parts[0].Path} differ: only one has a column {Excerpt.Quote(odd)}. "
                    + "Keep only the parts of one table in the folder.");
            }
            if (RowCount + file.RowCount > DataFile.MostRows)
                throw DataFile.TooManyRows(path);
            parts.Add((part, RowCount));
            RowCount += (int)file.RowCount;
        }

        if (names is null || RowCount == 0)
            throw new InputException($"{path} has no rows. Give a file with observations.");
        stored = names;
        Names = [.. stored.Select(name => name == "__index_level_0__" ? "" : name.Trim())];
    }

    public IReadOnlyList<string> Names { get; }

    public int RowCount { get; }

    public string Header { get; }

    public string Locate(int row)
    {
        var (path, firstRow) = parts.FindLast(part => part.FirstRow <= row);
        return $"{path}, row {row - firstRow + 1}";
    }

    public string[] Texts(int column) => Gather<string>(column, (file, field) =>
        PandasPeriods.Speller(file.Metadata, field.Name) is { } spell
            ? (rows, counts) => [.. ParquetCells.ReadNumbers(rows, counts).Select(spell)]
            : ParquetCells.ReadTexts);

    public double[] Numbers(int column, Func<int, string, InputException> refusal)
    {
        if (!parts.All(part => IsNumeric(part.Path, column)))
            return new CsvNotation(',', []).ReadAll(Texts(column), refusal);

        double[] values = Gather<double>(column, (_, _) => ParquetCells.ReadNumbers);
        int row = Array.FindIndex(values, value => !double.IsFinite(value));
        if (row < 0)
            return values;
        string cell = double.IsNaN(values[row]) ? "" : values[row].ToString(CultureInfo.InvariantCulture);
        throw refusal(row, CsvNotation.ExplainGap(cell));
    }

    private bool IsNumeric(string part, int column)
    {
        using ParquetInput file = new(part, Remedy);
        return ParquetCells.IsNumeric(Field(file, column));
    }

    private T[] Gather<T>(
        int column, Func<ParquetInput, DataField, Func<ParquetRowGroupReader, DataField, T[]>> decoder)
    {
        var values = new T[RowCount];
        foreach (var (path, firstRow) in parts)
        {
            using ParquetInput file = new(path, Remedy);
            DataField field = Field(file, column);
            var decode = decoder(file, field);
            for (int group = 0, row = firstRow; group < file.RowGroups; row += file.Rows(group++))
            {
                if (file.Rows(group) > 0)
                    file.Read(group, rows => decode(rows, field)).CopyTo(values, row);
            }
        }
        return values;
    }

    private DataField Field(ParquetInput file, int column)
    {
        string name = stored[column];
        if (file.Fields.FirstOrDefault(field => field.Name == name) is DataField data && ParquetCells.IsReadable(data))
            return data;
        throw new InputException($"{Header}: column {Excerpt.Quote(name)} has a type that cannot be read, "
            + "such as a list or a duration. Store it as numbers, text or dates.");
    }
}
