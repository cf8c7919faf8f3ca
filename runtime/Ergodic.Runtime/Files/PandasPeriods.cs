using System.Globalization;
using System.Text.Json;

namespace Ergodic.Runtime;

/// <summary>
/// pandas stores a period in Parquet as a count from 1970, which would pass for a year but for its metadata.
/// </summary>
internal static class PandasPeriods
{
    /// <summary>What spells a column's counts as dates, or null if the column does not hold periods.</summary>
    public static Func<double, string>? Speller(IReadOnlyDictionary<string, string> metadata, string column)
    {
        if (TypeOf(metadata, column)?.Split('[', '-', ']') is not ["period", var unit, ..])
            return null;

        return count => double.IsNaN(count) ? "" : unit switch
        {
            "Y" or "A" => string.Create(CultureInfo.InvariantCulture, $"{1970 + count}"),
            "Q" => Spell(count, 'Q', 4),
            "M" => Spell(count, 'M', 12),
            _ => string.Create(CultureInfo.InvariantCulture, $"period {count} of frequency {unit}"),
        };
    }

    private static string Spell(double count, char mark, int perYear)
    {
        double years = Math.Floor(count / perYear);
        return string.Create(CultureInfo.InvariantCulture, $"{1970 + years}{mark}{count - years * perYear + 1}");
    }

    private static string? TypeOf(IReadOnlyDictionary<string, string> metadata, string column)
    {
        if (!metadata.TryGetValue("pandas", out string? json))
            return null;
        try
        {
            using var document = JsonDocument.Parse(json);
            return document.RootElement.GetProperty("columns").EnumerateArray()
                .Where(entry => entry.GetProperty("field_name").ValueEquals(column))
                .Select(entry => entry.GetProperty("numpy_type").GetString())
                .FirstOrDefault();
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            // Other programs write under this key too, and the columns can be read without it.
            return null;
        }
    }
}
