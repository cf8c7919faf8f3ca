using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>Reads columns with NaN for what is declared missing, or has every sign of being so.</summary>
/// <param name="file">The data.</param>
/// <param name="declared">The user's codes. If they are given, no number is taken for one but those.</param>
internal sealed partial class MissingValues(DataFile file, string[]? declared)
{
    // How far a value lies from all the others, in units of their whole range. At the first, one that is spelled like a
    // code is taken for one. At the second, any value is named.
    private const double CodeDistance = 2, OutlierDistance = 20;

    private const int MostCodes = 4;

    // A run of this many nines is no measurement, wherever it lies.
    private const double LongCode = 99_990;

    // Each code that was assumed, with its first place and its count.
    private readonly OrderedDictionary<string, (string Place, int Count)> assumed = [];
    private readonly List<string> suspects = [];

    public IEnumerable<string> Warnings => assumed
        .Select(code => $"{code.Value.Place}: {(code.Key == "" ? "an empty cell" : Excerpt.Quote(code.Key))} was "
            + $"taken for a missing value, {code.Value.Count} in all. To state that, write {Declaration()} "
            + $"{DataChoices.InTheFile}.{(AsNumber(code.Key) is null ? "" : " If it is a value, write missing = [].")}")
        .Concat(suspects);

    public double[] Read(string column)
    {
        double[] values = ReadText(column);
        foreach (double code in (declared ?? []).Select(AsNumber).OfType<double>()) Blank(values, code);
        if (declared is []) return values;

        double[] distinct = [.. values.Where(double.IsFinite).Distinct().Order()];
        double[] outliers = Outliers(distinct), codes = LikelyCodes(distinct, outliers);
        if (declared is null)
        {
            foreach (double code in codes) Assume(Spelled(code), column, Blank(values, code));
        }
        IEnumerable<double> odd = codes.Union(outliers).Union(Refusals([.. distinct.Except(codes)]));
        if (odd.Where(values.Contains).ToArray() is [double first, ..] counted)
        {
            string[] spelled = [.. counted.Select(Spelled)];
            suspects.Add($"{file.Locate(Array.IndexOf(values, first), column)}: {string.Join(" or ", spelled)} is "
                + "unlike all the other values, and was counted. If it stands for a missing value, write "
                + $"{Declaration(spelled)} {DataChoices.InTheFile}.");
        }
        return values;
    }

    private static double? AsNumber(string code) => NumberText.Parse(code, '.');

    // A column that was stored in single precision holds -99.99 as a slightly different number.
    private static string Spelled(double value) => (float)value == value && !double.IsInteger(value)
        ? ((float)value).ToString(CultureInfo.InvariantCulture)
        : value.ToString(CultureInfo.InvariantCulture);

    private static IEnumerable<int> Rows<T>(T[] cells, Func<T, bool> matches) =>
        Enumerable.Range(0, cells.Length).Where(row => matches(cells[row]));

    private static int[] Blank(double[] values, double code)
    {
        int[] rows = [.. Rows(values, value => value == code || value == (float)code)];
        foreach (int row in rows) values[row] = double.NaN;
        return rows;
    }

    // Runs of nines that are long, that lie far beyond the other values, or that are negative where no other is.
    private static double[] LikelyCodes(double[] distinct, double[] outliers)
    {
        double[] spelledSo = [.. distinct.Take(MostCodes).Union(distinct.TakeLast(MostCodes))
            .Where(value => Nines().IsMatch(Spelled(value)))];
        double[] others = [.. distinct.Except(spelledSo).Except(outliers)];
        if (others.Length < 2) return [];
        return [.. spelledSo.Where(code =>
            Math.Abs(code) > LongCode || Distance(code, others) > CodeDistance || (code < 0 && others[0] >= 0))];
    }

    // The values beyond a wide gap. The range that it is measured in leaves out the extremes, lest one hide another.
    private static double[] Outliers(double[] distinct)
    {
        int extremes = Math.Min(MostCodes, distinct.Length / 4);
        if (extremes == 0) return [];
        double wide = OutlierDistance * (distinct[^(extremes + 1)] - distinct[extremes]);
        int below = Enumerable.Range(1, extremes).LastOrDefault(n => distinct[n] - distinct[n - 1] > wide);
        int above = Enumerable.Range(1, extremes).LastOrDefault(n => distinct[^n] - distinct[^(n + 1)] > wide);
        return [.. distinct[..below], .. distinct[^above..]];
    }

    // The small negative numbers by which surveys code a refusal to answer, in a column of amounts or of 0 and 1.
    private static double[] Refusals(double[] distinct)
    {
        double[] negative = [.. distinct.TakeWhile(value => value < 0)], others = distinct[negative.Length..];
        bool isScale = others.All(value => double.IsInteger(value) && value <= 100) && others is not [0, 1];
        return negative.All(value => double.IsInteger(value) && value >= -9) && !isScale ? negative : [];
    }

    private static double Distance(double value, double[] sorted) =>
        Math.Max(sorted[0] - value, value - sorted[^1]) / (sorted[^1] - sorted[0]);

    // The column, with NaN for each word that stands for a missing value.
    private double[] ReadText(string column)
    {
        HashSet<string> placeholders = [];
        string? unknown = null;
        double[] values;
        try
        {
            values = file.Numbers(column, IsMissing);
        }
        catch (InputException refusal) when (unknown?.Any(char.IsDigit) == false && !NumberText.IsPlaceholder(unknown))
        {
            throw new InputException($"{file.Locate(Array.IndexOf(file.Texts(column), unknown), column)}: "
                + $"{Excerpt.Quote(unknown)} is not a number. If it stands for a missing value, write "
                + $"{Declaration([.. placeholders, unknown])} {DataChoices.InTheFile}.", refusal);
        }
        string[] cells = placeholders.Count > 0 ? file.Texts(column) : [];
        foreach (string placeholder in placeholders)
            Assume(placeholder, column, [.. Rows(cells, cell => cell == placeholder)]);
        return values;

        bool IsMissing(string cell)
        {
            if (declared?.Contains(cell) == true || (cell == "" && file.MarksGaps)) return true;
            if (NumberText.IsMissing(cell) || AgencysCode().IsMatch(cell)) placeholders.Add(cell);
            else unknown = cell;
            return unknown is null;
        }
    }

    private void Assume(string code, string column, int[] rows)
    {
        (string place, int count) = assumed.GetValueOrDefault(code, (file.Locate(rows[0], column), 0));
        assumed[code] = (place, count + rows.Length);
    }

    private string Declaration(params string[] more)
    {
        IEnumerable<string> codes = (declared ?? []).Union(assumed.Keys).Union(more)
            .Select(code => AsNumber(code) is null ? DataChoices.Quoted(code) : code);
        return $"missing = [{string.Join(", ", codes)}]";
    }

    [GeneratedRegex(@"^(-9|-?99+[6-9]?)(\.9+)?$")]
    private static partial Regex Nines();

    // Stata's .a to .z, Eurostat's colon, and the abbreviations of other agencies.
    [GeneratedRegex(@"(?i)^(\.[a-z]|:|n\.[ad]\.|nd|\(na\))$")]
    private static partial Regex AgencysCode();
}
