namespace Ergodic.Runtime;

/// <summary>The decimal mark of one CSV file, which decides what a cell such as 1,234 means.</summary>
internal sealed class CsvNotation
{
    private readonly char separator;

    /// <summary>The first cell that can be read with only one of the two marks.</summary>
    private readonly (char Mark, string Text, int Line)? evidence;

    public CsvNotation(char separator, IEnumerable<(string Text, int Line)> cells)
    {
        this.separator = separator;
        foreach (var (text, line) in cells.Where(cell => cell.Text.AsSpan().ContainsAny('.', ',')))
        {
            bool point = NumberText.Parse(text, '.') is not null;
            if (point != NumberText.Parse(text, ',') is not null)
            {
                evidence = (point ? '.' : ',', text, line);
                break;
            }
        }
    }

    // Spreadsheets separate with semicolons where the comma is taken by decimals.
    private char Mark => evidence?.Mark ?? (separator == ';' ? ',' : '.');

    /// <summary>The number in a cell, or null if there is none or it is in doubt.</summary>
    public double? Read(string text) => IsAmbiguous(text) ? null : NumberText.Parse(text, Mark);

    /// <summary>
    /// The numbers in a column, with NaN where one is missing. The first row with neither is refused, with the reason.
    /// </summary>
    public double[] ReadAll(string[] cells, Func<string, bool> isMissing, Func<int, string, InputException> refusal)
    {
        double[] values = [.. cells.Select((cell, row) =>
            Read(cell) ?? (isMissing(cell) ? double.NaN : throw refusal(row, Explain(cell))))];

        // Where nothing shows the decimal mark, 1.234 beside 987 has a mark for thousands.
        int pointed = evidence is null && Mark == '.' ? Array.FindIndex(cells, HasPoint) : -1;
        bool isGrouped = pointed >= 0 && values.Any(value => value >= 500)
            && cells.Zip(values).All(x => !HasPoint(x.First) || x.Second < 100);
        return !isGrouped ? values : throw refusal(pointed, $"{Excerpt.Quote(cells[pointed])} could mean "
            + $"{cells[pointed].Replace(".", "")} beside the column's whole numbers. "
            + "Save it with no mark for thousands.");

        bool HasPoint(string cell) => cell.Contains('.') && Read(cell) is not null;
    }

    /// <summary>The same for a column that is stored as numbers, in which NaN is an empty cell.</summary>
    public static double[] RequireFinite(
        double[] values, Func<string, bool> isMissing, Func<int, string, InputException> refusal)
    {
        int row = Array.FindIndex(values, value => double.IsNaN(value) ? !isMissing("") : double.IsInfinity(value));
        return row < 0 ? values : throw refusal(row, ExplainGap(double.IsNaN(values[row]) ? "" : "Infinity"));
    }

    /// <summary>What to say of an empty cell, or of a placeholder such as NA.</summary>
    public static string ExplainGap(string text) => text.Length == 0
        ? "the value is missing. Fill it in, or delete the row."
        : $"{Excerpt.Quote(text)} is a missing value or not finite. Put a finite number there, or delete the row.";

    /// <summary>Why a cell could not be read, and the remedy.</summary>
    public string Explain(string text)
    {
        string cell = Excerpt.Quote(text);
        if (NumberText.IsPlaceholder(text))
            return ExplainGap(text);
        if (IsAmbiguous(text))
        {
            string whole = text.Replace(".", "").Replace(",", "");
            string fraction = text.Replace(',', '.');
            string withMark = fraction.Replace('.', Mark);
            return $"{cell} could mean {whole} or {fraction}. Write {whole} or {withMark}, as you mean it.";
        }
        if (evidence is { } first && NumberText.Parse(text, OtherMark) is not null)
        {
            return $"{cell} has another decimal mark than {Excerpt.Quote(first.Text)} on line {first.Line}. "
                + "Use one throughout.";
        }
        return $"{cell} is not a number. Write a plain one such as -0.05 or 1e-3, with no unit or percent sign; "
            + "if the column holds notes, delete it.";
    }

    private char OtherMark => Mark == '.' ? ',' : '.';

    // A mistake here is a factor of a thousand, so a lone mark is taken for thousands only in the usual case:
    // a comma, in a file that shows decimal points and is not separated by semicolons.
    private bool IsAmbiguous(string text)
    {
        bool usualThousands = evidence is { Mark: '.' } && separator != ';';
        return !usualThousands && text.Contains(OtherMark)
            && NumberText.Parse(text, '.') is not null && NumberText.Parse(text, ',') is not null;
    }
}
