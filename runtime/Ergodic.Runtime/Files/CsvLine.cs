using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>A line near the top of a CSV file, judged before the separator is known.</summary>
/// <param name="Offset">The position in the file's text of its first character.</param>
/// <param name="Number">Its place in the file, counted from 1.</param>
/// <param name="Text">The line, without its ending.</param>
internal sealed partial record CsvLine(int Offset, int Number, string Text)
{
    private static readonly char[] Separators = [';', ',', '\t', '|'];

    // Any of the separators will do to tell words from numbers.
    public string[] Fields { get; } =
        [.. Unquoted(NumberText.Plain(Text)).Split(Separators).Select(field => field.Trim(' ', '"'))];

    public int Filled => Fields.Count(cell => cell.Length > 0);

    public bool IsNumbers => Fields.All(cell => IsValue(cell) || NumberText.IsPlaceholder(cell));

    // A name such as 10y_yield passes only beside an ordinary one: alone, it could be a number with a unit.
    public bool IsNames => !IsNumbers
        && !Fields.Any(cell => IsValue(cell) || DateText.Parse(cell) is not null)
        && Fields.Any(cell => cell.Length > 0 && IsLetter(cell[0]))
        && Fields.All(cell => cell.Length == 0 || cell.Any(IsLetter));

    /// <summary>Whether it has what a header does not: a number first, a date, or a fraction.</summary>
    public bool HoldsObservations =>
        IsValue(Fields[0]) || Fields.Any(cell => NumberText.IsFraction(cell) || DateText.Parse(cell) is not null);

    /// <summary>Whether it is the header of a wide table, in which each column is a year or a date.</summary>
    public bool HasDatesAcross
    {
        get
        {
            const int LeastDates = 3;
            int[] months = [.. Fields.Select(MonthsOf).OfType<int>()];
            int[] steps = [.. months.Zip(months.Skip(1), (before, after) => after - before)];
            return months.Length >= LeastDates && steps[0] != 0 && steps.All(step => step == steps[0]);
        }
    }

    /// <summary>The separator, if this is the header: in the rows, a comma may be a decimal mark.</summary>
    public char Separator
    {
        get
        {
            // A lone name has no separator. The tab then stands in, as it leaves decimal commas whole.
            string unquoted = Unquoted(Text);
            return Separators.Where(unquoted.Contains).DefaultIfEmpty('\t')
                .MaxBy(separator => unquoted.Split(separator).Count(name => !string.IsNullOrWhiteSpace(name)));
        }
    }

    public static IEnumerable<CsvLine> All(string text)
    {
        for (int start = 0, number = 1; start < text.Length; number++)
        {
            int end = text.IndexOf('\n', start) is >= 0 and var found ? found : text.Length;
            yield return new CsvLine(start, number, text[start..end]);
            start = end + 1;
        }
    }

    /// <summary>
    /// Whether this is beyond doubt a row below that header, even with a faulty cell or a label in its index.
    /// </summary>
    public bool IsRowOf(CsvLine header) => IsValue(Fields[0]) || (header.Fields[0].Length == 0 && Fields.Any(IsValue));

    public bool Has(string name) => Fields.Contains(name, StringComparer.OrdinalIgnoreCase);

    /// <summary>How many of some names it has, whatever their spaces and letter case.</summary>
    public int Count(IEnumerable<string> names) =>
        Fields.Select(DataFile.Key).Intersect(names.Select(DataFile.Key)).Count();

    private static int? MonthsOf(string cell) => Year().Match(cell) is { Success: true } year
        ? 12 * int.Parse(year.Groups[1].ValueSpan, provider: null)
        : DateText.Parse(cell)?.Months;

    private static bool IsValue(string cell) => NumberText.Parse(cell, '.') is not null;

    private static bool IsLetter(char character) => char.IsLetter(character) || character == '_';

    private static string Unquoted(string text) =>
        Quoted().Replace(text, field => string.Concat(field.Value.Split(Separators)));

    // As in 2001, R's X2001 and the World Bank's 2001 [YR2001].
    [GeneratedRegex(@"^[A-Za-z]{0,2}([12][0-9]{3})( \[YR[0-9]{4}\])?$")]
    private static partial Regex Year();

    [GeneratedRegex("\"[^\"]*\"")]
    private static partial Regex Quoted();
}
