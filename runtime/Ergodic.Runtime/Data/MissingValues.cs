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

    private const int MostCodes = 4, LeastOthers = 4;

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
        HashSet<string> placeholders = [];
        double[] values = file.Numbers(column, cell =>
        {
            if (declared?.Contains(cell) == true || (cell == "" && file.MarksGaps)) return true;
            if (NumberText.IsMissing(cell) || StataCode().IsMatch(cell)) placeholders.Add(cell);
            return placeholders.Contains(cell);
        });
        string[] cells = placeholders.Count > 0 ? file.Texts(column) : [];
        foreach (string placeholder in placeholders)
            Assume(placeholder, column, [.. Rows(cells, cell => cell == placeholder)]);

        foreach (double code in (declared ?? []).Select(AsNumber).OfType<double>()) Blank(values, code);
        if (declared is null)
        {
            foreach (double code in LikelyCodes(values)) Assume(Spelled(code), column, Blank(values, code));
        }
        if (declared is not [] && Suspect(values) is double suspect)
        {
            suspects.Add($"{file.Locate(Array.IndexOf(values, suspect), column)}: {Spelled(suspect)} is unlike all "
                + $"the other values, and was counted. If it stands for a missing value, write "
                + $"{Declaration(Spelled(suspect))} {DataChoices.InTheFile}.");
        }
        return values;
    }

    private static double? AsNumber(string code) => NumberText.Parse(code, '.');

    // A column that was stored in single precision holds -99.99 as a slightly different number.
    private static string Spelled(double value) => (float)value == value
        ? ((float)value).ToString("0.#########", CultureInfo.InvariantCulture) is var brief && Math.Abs(value) < 1e7
            ? brief
            : value.ToString(CultureInfo.InvariantCulture)
        : value.ToString(CultureInfo.InvariantCulture);

    private static IEnumerable<int> Rows<T>(T[] cells, Func<T, bool> matches) =>
        Enumerable.Range(0, cells.Length).Where(row => matches(cells[row]));

    private static int[] Blank(double[] values, double code)
    {
        int[] rows = [.. Rows(values, value => value == code || value == (float)code)];
        foreach (int row in rows) values[row] = double.NaN;
        return rows;
    }

    // Runs of nines that lie far beyond the other values, or that are negative where no other is.
    private static double[] LikelyCodes(double[] values)
    {
        double[] distinct = [.. values.Where(double.IsFinite).Distinct().Order()];
        double[] spelledSo = [.. distinct.Take(MostCodes).Union(distinct.TakeLast(MostCodes))
            .Where(value => Nines().IsMatch(Spelled(value)))];
        double[] others = [.. distinct.Except(spelledSo)];
        if (others.Length < LeastOthers) return [];
        return [.. spelledSo.Where(code =>
            Distance(code, others) > CodeDistance || (code < 0 && others[0] >= 0))];
    }

    // A value far beyond the rest, or one of the small negative numbers by which surveys code a refusal to answer.
    private static double? Suspect(double[] values)
    {
        double[] distinct = [.. values.Where(double.IsFinite).Distinct().Order()];
        if (distinct.Length <= LeastOthers) return null;
        if (Distance(distinct[0], distinct[1..]) > OutlierDistance) return distinct[0];
        if (Distance(distinct[^1], distinct[..^1]) > OutlierDistance) return distinct[^1];

        double[] negative = [.. distinct.TakeWhile(value => value < 0)];
        bool areCodes = negative.Length > 0 && negative.All(value => double.IsInteger(value) && value >= -9);
        return areCodes && (distinct[^1] > 100 || !distinct.All(double.IsInteger)) ? negative[0] : null;
    }

    private static double Distance(double value, double[] sorted) =>
        Math.Max(sorted[0] - value, value - sorted[^1]) / (sorted[^1] - sorted[0]);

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

    [GeneratedRegex(@"^\.[a-z]$")]
    private static partial Regex StataCode();
}
