namespace Ergodic.Runtime;

/// <summary>A CSV file by column. Each is parsed afresh, since a string for every cell would fill the memory.</summary>
internal sealed class CsvColumns : IColumns
{
    private readonly CsvTableReader reader;
    private readonly int[] fields;
    private readonly int[] lines;

    public CsvColumns(CsvTableReader reader)
    {
        if (reader.LineCount > DataFile.MostRows)
            throw DataFile.TooManyRows(reader.Path);

        this.reader = reader;
        lines = [.. reader.Rows().Select(row => row.Line)];
        bool hasRowLabels = reader.Named[0] > 0 && reader.Rows().First().Cells[0].Length > 0;
        fields = hasRowLabels ? [0, .. reader.Named] : [.. reader.Named];
        Names = [.. fields.Select(field => reader.Names[field])];
    }

    public IReadOnlyList<string> Names { get; }

    public int RowCount => lines.Length;

    public string Header => $"{reader.Path}, line {reader.HeaderLine}";

    public string Locate(int row) => $"{reader.Path}, line {lines[row]}";

    public string[] Texts(int column) => [.. reader.Rows().Select(row => row.Cells[fields[column]])];

    public double[] Numbers(int column, Func<int, string, InputException> refusal)
    {
        // The column's own cells speak first, since another column may hold codes or dates that only look like
        // decimals.
        string[] cells = Texts(column);
        return reader.Notation(cells.Zip(lines)).ReadAll(cells, refusal);
    }
}
