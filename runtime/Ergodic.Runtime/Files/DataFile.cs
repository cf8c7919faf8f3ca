namespace Ergodic.Runtime;

/// <summary>
/// Observations in a CSV file, a Parquet file or a folder of Parquet parts. A column is interpreted only when it is
/// asked for, so text and gaps in the others do no harm.
/// </summary>
internal sealed class DataFile
{
    /// <summary>Room for a panel of 100,000 households over 50 years of quarters.</summary>
    public const int MostRows = 20_000_000;

    /// <summary>The name given to the unnamed row labels of pandas or R, which may hold the dates.</summary>
    public const string IndexColumn = "index";

    private readonly IColumns columns;
    private readonly string[] names;

    private DataFile(IColumns columns)
    {
        this.columns = columns;
        bool isFree = !columns.Names.Any(name => Key(name) == Key(IndexColumn));
        names = [.. columns.Names.Select(name => name.Length == 0 && isFree ? IndexColumn : name)];
        Names = [.. names.Where(name => name.Length > 0)];
    }

    /// <summary>The columns' names as the file spells them, in order.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>At least 1.</summary>
    public int RowCount => columns.RowCount;

    /// <summary>The place of the names, for a message.</summary>
    public string Header => columns.Header;

    /// <summary>Opens a file, whose format is told from its contents, or a folder.</summary>
    /// <param name="path">The file or folder.</param>
    /// <param name="expected">Names that the header is known to hold, which tell it from a title.</param>
    public static DataFile Read(string path, params IReadOnlyCollection<string> expected)
    {
        IColumns columns = Directory.Exists(path) || ParquetFiles.IsParquet(path)
            ? new ParquetColumns(path)
            : new CsvColumns(new CsvTableReader(path, expected));
        return new(columns);
    }

    public static InputException TooManyRows(string path) =>
        new($"{path} has more than {MostRows / 1_000_000} million rows, the limit for data. Use a sample of its rows.");

    /// <summary>
    /// The column with exactly this name, or else the one that differs in letter case and spaces, or null.
    /// </summary>
    /// <exception cref="InputException">Several columns fit equally well.</exception>
    public string? Find(string name)
    {
        string[] exact = [.. Names.Where(column => column == name)];
        return (exact.Length > 0 ? exact : [.. Names.Where(column => Key(column) == Key(name))]) switch
        {
            [] => null,
            [var only] => only,
            _ when exact.Length > 0 => throw new InputException(
                $"{Header}: two columns are named {Excerpt.Quote(name)}. Rename or delete one."),
            var alike => throw new InputException(
                $"{Header}: {Excerpt.Quote(name)} could be column '{string.Join("' or '", alike)}'. "
                + "Rename or delete one."),
        };
    }

    /// <summary>A column of finite numbers, with none missing.</summary>
    public double[] Numbers(string column) => columns.Numbers(IndexOf(column), Refusal(column));

    /// <summary>A column as it is written, gaps included.</summary>
    public string[] Texts(string column) => columns.Texts(IndexOf(column));

    /// <summary>A column of identifiers, with none missing. They stay text, so 007 and 7 are two units.</summary>
    public string[] Labels(string column)
    {
        string[] labels = Texts(column);
        int row = Array.FindIndex(labels, NumberText.IsPlaceholder);
        if (row < 0)
            return labels;
        throw Refusal(column)(row, labels[row].Length == 0
            ? CsvNotation.ExplainGap("")
            : $"{Excerpt.Quote(labels[row])} stands for a missing value. Fill it in, or delete the row.");
    }

    /// <summary>
    /// The start of each row's period, in years: 1959.25 for 1959's second quarter, however it is written.
    /// </summary>
    /// <param name="column">Dates, or years.</param>
    /// <param name="periodColumn">The quarter or month, if <paramref name="column"/> holds only the year.</param>
    public double[] Times(string column, string? periodColumn = null) =>
        periodColumn is null ? TimeAxis.Read(this, column) : TimeAxis.Read(this, column, periodColumn);

    /// <summary>A row's file and line (in Parquet, its row), for a message. The row is an index from 0.</summary>
    public string Locate(int row) => columns.Locate(row);

    /// <summary>A cell's place, for a message.</summary>
    public string Locate(int row, string column) => $"{Locate(row)}, column {Find(column) ?? column}";

    /// <summary>Makes the exception for a row of this column, from the fault.</summary>
    public Func<int, string, InputException> Refusal(string column) =>
        (row, fault) => new($"{Locate(row, column)}: {fault}");

    private int IndexOf(string column) => Array.IndexOf(names, Find(column) ?? throw new InputException(
        $"{Header}: there is no column {Excerpt.Quote(column)}.{Spelling.Suggestion(column, Names)} "
        + $"The columns are: {Excerpt.List(Names)}."));

    private static string Key(string name) =>
        string.Concat(name.Where(letter => !char.IsWhiteSpace(letter))).ToUpperInvariant();
}
