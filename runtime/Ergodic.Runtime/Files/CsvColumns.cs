using Row = Ergodic.Runtime.CsvTableReader.Row;

namespace Ergodic.Runtime;

/// <summary>A CSV file by column. Each is parsed afresh, since a string for every cell would fill the memory.</summary>
internal sealed class CsvColumns : IColumns
{
    // Below their header, FRED-MD has one row of codes and FRED-QD two. Others give units and sources there.
    private const int MostCodeRows = 12;

    // The rows that show that the first column holds dates.
    private const int DatedRows = 4;

    private readonly CsvTableReader reader;
    private readonly int[] fields;
    private readonly int[] lines;
    private readonly int codeRows;
    private readonly Row firstRow;
    private readonly List<string> warnings = [];

    /// <param name="reader">The file.</param>
    /// <param name="isData">
    /// Whether it holds observations. They may have codes above them, notes beside them and other tables below.
    /// </param>
    public CsvColumns(CsvTableReader reader, bool isData)
    {
        if (reader.LineCount > DataFile.MostRows)
            throw DataFile.TooManyRows(reader.Path);

        this.reader = reader;
        codeRows = isData ? CountCodeRows() : 0;
        lines = isData ? LinesOfData() : [.. reader.Rows().Select(row => row.Line)];
        firstRow = Rows.First();
        bool hasRowLabels = reader.Named[0] > 0 && Cell(firstRow, 0).Length > 0;
        fields = hasRowLabels ? [0, .. reader.Named] : [.. reader.Named];
        Names = [.. fields.Select(field => reader.Names[field])];
    }

    public IReadOnlyList<string> Names { get; }

    public int RowCount => lines.Length;

    public string Header => $"{reader.Path}, line {reader.HeaderLine}";

    public bool MarksGaps => false;

    public IEnumerable<string> Warnings => warnings;

    private IEnumerable<Row> Rows => reader.UncheckedRows().Skip(codeRows).Take(RowCount);

    public string Locate(int row) => $"{reader.Path}, line {lines[row]}";

    public string[] Texts(int column) => [.. Rows.Select(row => Cell(row, fields[column]))];

    public string First(int column) => Cell(firstRow, fields[column]);

    public double[] Numbers(int column, Func<string, bool> isMissing, Func<int, string, InputException> refusal)
    {
        // The column's own cells speak first, since another column may hold codes or dates that only look like
        // decimals.
        string[] cells = Texts(column);
        return reader.Notation(cells.Zip(lines)).ReadAll(cells, isMissing, refusal);
    }

    private static string Cell(Row row, int field) => field < row.Cells.Length ? row.Cells[field] : "";

    private static bool IsNumber(string cell) =>
        (NumberText.Parse(cell, '.') ?? NumberText.Parse(cell, ',')) is not null;

    private static bool IsDateOrNumber(string cell) => IsNumber(cell) || DateText.Parse(cell) is not null;

    private static bool LooksDated(string cell) =>
        DateText.Parse(cell) is not null || NumberText.Parse(cell, '.') >= 1000;

    private static bool IsLabel(string cell) =>
        cell.Any(char.IsLetter) && !IsDateOrNumber(cell) && !NumberText.IsPlaceholder(cell);

    // The first rows, if they have no fraction, and a word or nothing where the next ones have their dates.
    private int CountCodeRows()
    {
        Row[] top = [.. reader.UncheckedRows().Take(MostCodeRows + DatedRows)];
        Row[] codes = [.. top.TakeWhile(row =>
            !row.Cells[0].Any(char.IsDigit) && !row.Cells.Any(NumberText.IsFraction))];
        Row[] next = [.. top.Skip(codes.Length).Take(DatedRows)];
        if (codes.Length == 0 || next.Length < DatedRows || !next.All(row => LooksDated(row.Cells[0])))
            return 0;

        string rows = string.Join(" and ", codes.Select(row => $"line {row.Line} ({Excerpt.Quote(row.Cells[0])})"));
        warnings.Add($"{reader.Path}: left out {rows}, as codes or labels and not observations. "
            + "No transformation that they name was applied. Delete them if that is right.");
        return codes.Length;
    }

    // It takes two signs: a blank line before the row, no number in it, or a word in place of its date.
    private static bool EndsTable(Row row, bool isDated)
    {
        bool lacksDate = isDated && IsLabel(row.Cells[0]);
        if (!row.FollowsBlank && !lacksDate) return false;
        return (row.FollowsBlank && lacksDate && !row.Cells[0].Any(char.IsDigit)) || !row.Cells.Any(IsDateOrNumber);
    }

    // A row that is too short or too long may have its numbers under the wrong names. That cannot be where the columns
    // at fault are notes, which hold no number in any row.
    private int[] LinesOfData()
    {
        List<int> found = [];
        bool isDated = false;
        (Row? shortest, Row? overflowing) = (null, null);
        int lastWithNumbers = reader.Named[0];
        foreach (Row row in reader.UncheckedRows().Skip(codeRows))
        {
            if (found.Count == 0) isDated = LooksDated(row.Cells[0]);
            else if (EndsTable(row, isDated))
            {
                warnings.Add($"{reader.Path}: a second table or a note starts on line {row.Line}, and was left out. "
                    + "Delete it, or delete all above it to use that one.");
                break;
            }
            found.Add(row.Line);
            if (row.Cells.Length < (shortest?.Cells.Length ?? int.MaxValue)) shortest = row;
            if (row.Cells.Skip(reader.Named[^1] + 1).Any(cell => cell.Length > 0)) overflowing ??= row;
            for (int field = lastWithNumbers + 1; field < row.Cells.Length; field++)
                if (IsDateOrNumber(row.Cells[field])) lastWithNumbers = field;
        }

        reader.RequireCells(shortest ?? throw reader.NoRows(), count: Math.Min(lastWithNumbers, reader.Named[^1]) + 1);

        // Only a comma can have split a number.
        bool endsInNotes = lastWithNumbers < reader.Named[^1];
        if (overflowing is { } spilt && !endsInNotes)
            reader.RefuseCellsWithoutNames(
                spilt, from: reader.Separator == ',' ? reader.Named[^1] : reader.Names.Count);
        return [.. found];
    }
}
