namespace Ergodic.Runtime;

/// <summary>
/// A table in CSV, an Excel workbook, a Stata data set, a Parquet file or a folder of Parquet parts. A column is
/// interpreted only when it is asked for, so text and gaps in the others do no harm.
/// </summary>
internal sealed class DataFile
{
    /// <summary>Room for a panel of 100,000 households over 50 years of quarters.</summary>
    public const int MostRows = 20_000_000;

    /// <summary>The name given to the unnamed row labels of pandas or R, which may hold the dates.</summary>
    public const string IndexColumn = "index";

    private readonly IColumns columns;
    private readonly string[] names;

    private DataFile(IColumns columns, params string[] warnings)
    {
        this.columns = columns;
        Warnings = [.. warnings, .. columns.Warnings];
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

    /// <inheritdoc cref="IColumns.MarksGaps"/>
    public bool MarksGaps => columns.MarksGaps;

    /// <inheritdoc cref="ParquetInput.IsOurs"/>
    public bool IsOurs => columns is ParquetColumns { IsOurs: true };

    /// <inheritdoc cref="IColumns.Warnings"/>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>Opens a file, whose format is told from its contents, or a folder.</summary>
    /// <param name="path">The file or folder.</param>
    /// <param name="expected">Names that the header is known to hold, which tell it from a title.</param>
    public static DataFile Read(string path, params IReadOnlyCollection<string> expected) =>
        Open(path, new(expected), sheet: null);

    /// <summary>The same for observations, which may have codes above them and other tables below.</summary>
    /// <param name="path">The file or folder.</param>
    /// <param name="series">Names of which the header holds at least one.</param>
    /// <param name="dates">Names that its dates may have.</param>
    /// <param name="sheet">A workbook's sheet, if the user named one.</param>
    public static DataFile ReadData(string path, string[] series, string[] dates, string? sheet = null) =>
        Open(path, new(Required: []) { Series = series, Dates = dates }, sheet);

    /// <summary>A name without what does not tell columns apart: its spaces and letter case.</summary>
    public static string Key(string name) =>
        string.Concat(name.Where(letter => !char.IsWhiteSpace(letter))).ToUpperInvariant();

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
    public double[] Numbers(string column) => Numbers(column, isMissing: _ => false);

    /// <summary>The same, with NaN for each cell that is no number and that a function takes for missing.</summary>
    public double[] Numbers(string column, Func<string, bool> isMissing) =>
        columns.Numbers(IndexOf(column), isMissing, Refusal(column));

    /// <summary>A column's first cell, or nothing if the column cannot be read or its name is not its own.</summary>
    public string First(string column)
    {
        try
        {
            return columns.First(IndexOf(column));
        }
        catch (InputException)
        {
            return "";
        }
    }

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
    /// <param name="isPanel">Whether different days of one month may be those of different units.</param>
    public double[] Times(string column, string? periodColumn = null, bool isPanel = false) =>
        periodColumn is null ? TimeAxis.Read(this, column, isPanel) : TimeAxis.Read(this, column, periodColumn);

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

    private static DataFile Open(string path, HeaderNames names, string? sheet)
    {
        bool isParquet = Directory.Exists(path) || ParquetFiles.IsParquet(path);
        ArraySegment<byte> bytes = isParquet ? ArraySegment<byte>.Empty : FileBytes.Read(path);
        if (Workbook.IsWorkbook(bytes))
            return FromWorkbook(path, Workbook.Sheets(bytes, path), names, sheet);
        if (sheet is not null)
            throw new InputException($"{path} is not an Excel workbook, so it has no sheet to choose.");
        if (isParquet)
            return new(new ParquetColumns(path));
        if (StataFile.IsStata(bytes))
            return new(new StataColumns(bytes, path));
        return new(FromText(path, TextFile.From(bytes, path), names));
    }

    private static CsvColumns FromText(string source, string text, HeaderNames names) =>
        new(new(source, text, names), isData: names.Series.Count > 0);

    // With none named, the sheet is the first with a wanted column, since one of notes often comes before the data.
    private static DataFile FromWorkbook(
        string path, List<(string Name, string Text)> sheets, HeaderNames names, string? wanted)
    {
        string[] all = [.. sheets.Select(sheet => sheet.Name)];
        string[] fitting = wanted is null ? [.. all.Where(HasWantedColumn)] : Spelling.Matches(wanted, all);
        if (wanted is not null && fitting.Length == 0)
            throw new InputException($"{path} has no sheet {Excerpt.Quote(wanted)}. It has {Excerpt.List(all)}.");

        string chosen = fitting.FirstOrDefault(all[0]);
        if (fitting.Length <= 1)
            return new(Read(chosen));
        return names.Series.Count == 0
            ? throw new InputException($"{path}: sheets {Excerpt.List(fitting)} all fit. Keep one of them.")
            : new(Read(chosen), $"{path}: of the sheets {Excerpt.List(fitting)}, only the first was read. "
                + $"To choose, write sheet = \"{chosen}\" in the --moments file.");

        CsvColumns Read(string name) =>
            FromText($"{path}, sheet {name}", sheets.Find(sheet => sheet.Name == name).Text, names);

        bool HasWantedColumn(string name)
        {
            try
            {
                return Read(name).Names.Select(Key).Intersect(names.Series.Concat(names.Required).Select(Key)).Any();
            }
            catch (InputException)
            {
                return false;
            }
        }
    }
}
