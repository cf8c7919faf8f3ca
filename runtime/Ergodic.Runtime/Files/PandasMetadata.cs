using System.Globalization;
using System.Text.Json;

namespace Ergodic.Runtime;

/// <summary>What pandas keeps in a Parquet file's metadata, and not in its columns.</summary>
internal static class PandasMetadata
{
    /// <summary>
    /// What spells a column's counts as dates, or null if it does not hold periods. A period is stored as a count from
    /// 1970, which would pass for a year.
    /// </summary>
    public static Func<double, string>? Speller(IReadOnlyDictionary<string, string> metadata, string column)
    {
        string? type = Read(metadata, root => root.GetProperty("columns").EnumerateArray()
            .Where(entry => entry.GetProperty("field_name").ValueEquals(column))
            .Select(entry => entry.GetProperty("numpy_type").GetString())
            .FirstOrDefault());
        if (type?.Split('[', '-', ']') is not ["period", var frequency, ..])
            return null;

        string? unit = frequency switch { "Y" or "A" => "years", "Q" => "quarters", "M" => "months", _ => null };
        return unit is null
            ? count => string.Create(CultureInfo.InvariantCulture, $"period {count} of frequency {frequency}")
            : new CountedDates(unit, CountedDates.UnixEpoch).Spell;
    }

    /// <summary>
    /// An index of evenly spaced whole numbers, such as years, which has no column. Null if there is none, if it is
    /// not that of these rows, or if it is the unnamed count from 0 that every table has.
    /// </summary>
    public static RangeIndex? Index(IReadOnlyDictionary<string, string> metadata, long rows) => Read(metadata, root =>
    {
        if (root.GetProperty("index_columns").EnumerateArray().ToArray() is not [var index]) return null;
        double Number(string field) => index.GetProperty(field).GetDouble();
        RangeIndex range = new(index.GetProperty("name").GetString() ?? "", Number("start"), Number("step"));
        bool coversRows = Math.Ceiling((Number("stop") - range.Start) / range.Step) == rows;
        return coversRows && range is not { Name: "", Start: 0 } ? range : null;
    });

    private static T? Read<T>(IReadOnlyDictionary<string, string> metadata, Func<JsonElement, T?> read)
        where T : class
    {
        if (metadata.GetValueOrDefault("pandas") is not { } json)
            return null;
        try
        {
            using var document = JsonDocument.Parse(json);
            return read(document.RootElement);
        }
        catch (Exception error)
            when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            // Other programs write under this key too, and the columns can be read without it.
            return null;
        }
    }

    public sealed record RangeIndex(string Name, double Start, double Step);
}
