using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>Where the table starts in a CSV file, below any title or comments, and what separates its fields.</summary>
/// <param name="Offset">The position in the text of the header's first character.</param>
/// <param name="HeaderLine">The header's line, counted from 1.</param>
/// <param name="Separator">What separates the fields.</param>
internal sealed partial record CsvLayout(int Offset, int HeaderLine, char Separator)
{
    private static readonly char[] Separators = [';', ',', '\t', '|'];

    private sealed record Line(int Offset, int Number, string Text)
    {
        // The separator is not known yet, and any of them will do to tell words from numbers.
        public string[] Fields { get; } = [.. NumberText.Plain(Text).Split(Separators).Select(field => field.Trim(' ', '"'))];

        public bool IsBlank => Fields.All(cell => cell.Length == 0);

        public bool IsNumbers => Fields.All(cell => IsNumber(cell) || NumberText.IsPlaceholder(cell));

        public bool IsNames => !IsNumbers && Fields.All(cell => cell.Length == 0 || IsName(cell));
    }

    /// <summary>The header is the last line of names above the first row of numbers.</summary>
    public static CsvLayout Find(string text, string path)
    {
        char? declared = null;
        Line? first = null, comment = null, firstRow = null;
        List<Line> candidates = [];
        foreach (var line in Lines(text).Where(line => !line.IsBlank))
        {
            if (SeparatorHint().Match(line.Text) is { Success: true } hint)
                declared = hint.Groups[1].Value[0];
            else if (IsComment(line.Text))
                comment = new Line(line.Offset + line.Text.IndexOf('#') + 1, line.Number, line.Text.TrimStart()[1..]);
            else if (line.IsNumbers || (candidates.Count > 0 && IsRowOf(candidates[^1], line)))
                firstRow = line;
            else if (line.IsNames)
                candidates.Add(line);
            else
                first ??= line;

            if (firstRow is not null)
                break;
        }

        // Without a row of numbers, the widest line is the best guess, and reading on from it finds the fault.
        var header = firstRow is null ? candidates.MaxBy(line => line.Fields.Length) : candidates.LastOrDefault();

        // NumPy's savetxt writes the header as a comment.
        if (header is null && comment is { IsNames: true } && comment.Fields.Length == firstRow?.Fields.Length)
            header = comment;

        return header is null
            ? throw NoHeader(path, first ?? firstRow)
            : new CsvLayout(header.Offset, header.Number, declared ?? SeparatorOf(header.Text));
    }

    /// <summary>Whether a line is a comment, and not a row that begins with a spreadsheet's #N/A or ####.</summary>
    public static bool IsComment(string line) => Comment().IsMatch(line);

    private static IEnumerable<Line> Lines(string text)
    {
        for (int start = 0, number = 1; start < text.Length; number++)
        {
            int end = text.IndexOf('\n', start) is >= 0 and var found ? found : text.Length;
            yield return new Line(start, number, text[start..end]);
            start = end + 1;
        }
    }

    // A row with a faulty cell, or with a label in its index column, must end the search as a clean row does.
    private static bool IsRowOf(Line header, Line line) =>
        IsNumber(line.Fields[0]) || (header.Fields[0].Length == 0 && line.Fields.Any(IsNumber));

    private static bool IsNumber(string cell) => NumberText.Parse(cell, '.') is not null;

    private static bool IsName(string cell) => (char.IsLetter(cell[0]) || cell[0] == '_') && !IsNumber(cell);

    // The header decides, because in the rows a comma may be a decimal mark. A lone name has no separator:
    // the tab then stands in, as it leaves decimal commas whole.
    private static char SeparatorOf(string header)
    {
        string unquoted = Quoted().Replace(header, "name");
        return Separators.Where(unquoted.Contains).DefaultIfEmpty('\t')
            .MaxBy(separator => unquoted.Split(separator).Count(name => !string.IsNullOrWhiteSpace(name)));
    }

    private static InputException NoHeader(string path, Line? first) => new(first is null
        ? $"{path} is empty. It needs a line of column names, then rows of numbers."
        : $"{path}, line {first.Number}: {Excerpt.Quote(first.Text)} is not a header. "
            + "Put a line of column names, each starting with a letter, above the numbers.");

    [GeneratedRegex("""^\s*"?sep=([,;|:\t ])"?[,;\s]*$""", RegexOptions.IgnoreCase)]
    private static partial Regex SeparatorHint();

    [GeneratedRegex(@"^\s*#($|#*\s|[\p{Ll}0-9,;.=+-]|\p{Lu}\p{Ll})")]
    private static partial Regex Comment();

    [GeneratedRegex("\"[^\"]*\"")]
    private static partial Regex Quoted();
}
