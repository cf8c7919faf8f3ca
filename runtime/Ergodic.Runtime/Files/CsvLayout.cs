using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>Where the table starts in a CSV file, below any title or comments, and what separates its fields.</summary>
/// <param name="Offset">The position in the text of the header's first character.</param>
/// <param name="HeaderLine">The header's line, counted from 1.</param>
/// <param name="Separator">What separates the fields.</param>
internal sealed partial record CsvLayout(int Offset, int HeaderLine, char Separator)
{
    /// <summary>Far more than any title takes.</summary>
    private const int MostLinesSearched = 1000;

    /// <summary>The header is the last line of names above the first row of numbers.</summary>
    /// <param name="text">The whole file.</param>
    /// <param name="path">Its name, for a message.</param>
    /// <param name="wanted">Names that mark a line as the header, whatever follows it.</param>
    public static CsvLayout Find(string text, string path, HeaderNames wanted)
    {
        char? declared = null;
        CsvLine? comment = null, firstRow = null, lastNames = null;
        List<CsvLine> above = [];
        foreach (var line in CsvLine.All(text).Where(line => line.Filled > 0))
        {
            if (SeparatorHint().Match(line.Text) is { Success: true } hint)
                declared = hint.Groups[1].Value[0];
            else if (IsComment(line.Text))
                comment = AfterHash(line);
            else if (line.IsNumbers || (lastNames is not null && line.IsRowOf(lastNames)))
                firstRow = line;
            else
                above.Add(line);

            if (above is [.., { IsNames: true } names])
                lastNames = names;
            if (firstRow is not null || above.Count == MostLinesSearched)
                break;
        }

        var header = LineWith(wanted.Required, text)
            ?? (firstRow is not null && above.LastOrDefault() == lastNames ? lastNames : AboveLabelledRows(above));

        // NumPy's savetxt writes the header as a comment.
        var top = above.FirstOrDefault() ?? firstRow;
        if (header is null && comment is { IsNames: true } && comment.Fields.Length == (firstRow ?? top)?.Fields.Length)
            header = comment;

        if (wanted.Series.Count > 0)
        {
            CsvLine? fittest = FittestHeader(text, wanted);
            if (fittest?.Count(wanted.Series) is not > 0)
                RefuseDatesAcross(text, path, above: (header ?? fittest)?.Number ?? MostLinesSearched);
            if (fittest is not null && (fittest.Count(wanted.Series) > 0 || header is null))
                header = fittest;
        }

        return header is null
            ? throw NoHeader(path, top)
            : new CsvLayout(header.Offset, header.Number, declared ?? header.Separator);
    }

    /// <summary>
    /// The text from the header on. Comments become blank lines, lest a quote in one swallow the rows below.
    /// </summary>
    public string Body(string text) =>
        HashLine().Replace(text[Offset..], line => IsComment(line.Value) ? "" : line.Value);

    /// <summary>Whether a line is a comment, and not a row that begins with a spreadsheet's #N/A or ####.</summary>
    private static bool IsComment(string line) => Comment().IsMatch(line);

    private static CsvLine AfterHash(CsvLine comment) =>
        new(comment.Offset + comment.Text.IndexOf('#') + 1, comment.Number, comment.Text.TrimStart()[1..]);

    private static CsvLine? LineWith(IReadOnlyCollection<string> names, string text) => names.Count == 0
        ? null
        : CsvLine.All(text).Take(MostLinesSearched)
            .FirstOrDefault(line => names.All(line.Has) && !IsComment(line.Text));

    // Agencies put lines of metadata above and below the names, and a column may be named by a number. So the header of
    // data is the line with the most wanted names, above the first run of rows.
    private static CsvLine? FittestHeader(string text, HeaderNames wanted)
    {
        const int RowsInRun = 4;
        CsvLine? fittest = null;
        int run = 0;
        foreach (CsvLine line in CsvLine.All(text).Take(MostLinesSearched).Where(line => !IsComment(line.Text)))
        {
            run = line.HoldsObservations ? run + 1 : 0;
            if (run == 0 && wanted.Fit(line) > (fittest is null ? 0 : wanted.Fit(fittest))) fittest = line;
            if (run == RowsInRun && fittest is not null) break;
        }
        return fittest;
    }

    private static void RefuseDatesAcross(string text, string path, int above)
    {
        if (CsvLine.All(text).Take(above).FirstOrDefault(line => line.HasDatesAcross) is not { } line) return;
        throw new InputException($"{path}, line {line.Number}: the years or dates run across the columns. Reshape "
            + "the table so that they run down: a row for each date, and a column for each series.");
    }

    // A row that begins with a label looks like a line of a title, such as "Year,2024". Of the lines of names with such
    // rows below them, the fullest is the best guess, and the first of equals, so that no row is passed over.
    private static CsvLine? AboveLabelledRows(List<CsvLine> lines) => lines.Index()
        .Where(line => line.Item.IsNames)
        .OrderByDescending(line => lines.ElementAtOrDefault(line.Index + 1) is { IsNames: false })
        .ThenByDescending(line => line.Item.Filled)
        .Select(line => line.Item)
        .FirstOrDefault();

    private static InputException NoHeader(string path, CsvLine? first) => new(first is null
        ? $"{path} is empty. It needs a line of column names, then rows of numbers."
        : $"{path}, line {first.Number}: {Excerpt.Quote(first.Text)} is not a header. "
            + "Put a line of column names, each starting with a letter, above the numbers.");

    [GeneratedRegex("""^\s*"?sep=([,;|:\t ])"?[,;\s]*$""", RegexOptions.IgnoreCase)]
    private static partial Regex SeparatorHint();

    [GeneratedRegex(@"^\s*#($|#*\s|[\p{Ll}0-9,;.=+-]|\p{Lu}\p{Ll})")]
    private static partial Regex Comment();

    [GeneratedRegex(@"^[^\S\n]*#.*", RegexOptions.Multiline)]
    private static partial Regex HashLine();
}

/// <summary>What tells a table's header from the titles above it.</summary>
/// <param name="Required">Names that it must all hold.</param>
internal sealed record HeaderNames(IReadOnlyCollection<string> Required)
{
    /// <summary>For data: the names of the series, of which it holds at least one.</summary>
    public IReadOnlyCollection<string> Series { get; init; } = [];

    /// <summary>For data: the names that the dates may have.</summary>
    public IReadOnlyCollection<string> Dates { get; init; } = [];

    /// <summary>How like the header a line is. A title may have a date's name too, so that counts for less.</summary>
    public int Fit(CsvLine line) => 2 * line.Count(Series) + Math.Min(line.Count(Dates), 1);
}
