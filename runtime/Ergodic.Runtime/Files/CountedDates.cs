using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>Dates that are stored as a count from some day, as Stata, SAS, pandas and spreadsheets do.</summary>
/// <param name="Unit">One of <see cref="Units"/>.</param>
/// <param name="Epoch">The day on which the count is 0.</param>
internal sealed partial record CountedDates(string Unit, DateOnly Epoch)
{
    public static readonly string[] Units =
        ["milliseconds", "seconds", "days", "months", "quarters", "halves", "years"];

    public static readonly DateOnly StataEpoch = new(1960, 1, 1), UnixEpoch = new(1970, 1, 1);

    private const int ShortestMonth = 28;

    // The first or last trading day of a month is within this many days of its end.
    private const int LongestHoliday = 4;

    private static readonly CountedDates[] Usual =
    [
        new("days", StataEpoch), new("days", new(1899, 12, 30)), new("days", UnixEpoch),
        new("seconds", UnixEpoch), new("milliseconds", StataEpoch), new("milliseconds", UnixEpoch),
    ];

    private double PerDay => Unit switch { "milliseconds" => 86_400_000, "seconds" => 86_400, _ => 1 };

    /// <summary>From words such as "quarters since 1960" or "days since 1899-12-30", or else null.</summary>
    public static CountedDates? Parse(string text)
    {
        Match words = Words().Match(text);
        string epoch = words.Groups["epoch"].Value;
        bool isDay = DateOnly.TryParseExact(
            epoch.Length == 4 ? $"{epoch}-01-01" : epoch, "yyyy-MM-dd", CultureInfo.InvariantCulture,
            DateTimeStyles.None, out DateOnly day);
        return isDay && Units.Contains(words.Groups["unit"].Value) ? new(words.Groups["unit"].Value, day) : null;
    }

    /// <summary>
    /// The usual count of days or seconds by which some numbers all fall at the same place in a month, or null.
    /// </summary>
    public static CountedDates? Guess(double[] numbers)
    {
        double[] counts = [.. numbers.Distinct().Order()];
        double[] steps = [.. counts.Zip(counts.Skip(1), (before, after) => after - before)];
        if (steps.Length == 0 || !counts.All(double.IsInteger)) return null;

        CountedDates[] possible = [.. Usual.Where(way => steps.Min() >= ShortestMonth * way.PerDay)];
        return possible.FirstOrDefault(way => way.AreAtAnEndOfMonth(counts, within: 1))
            ?? possible.FirstOrDefault(way => way.AreOnOneDayOfMonth(counts))
            ?? possible.FirstOrDefault(way => way.AreAtAnEndOfMonth(counts, within: LongestHoliday));
    }

    /// <summary>A count as a date is written. It is empty for NaN, and no date if it is out of the calendar.</summary>
    public string Spell(double count)
    {
        if (double.IsNaN(count)) return "";
        FormattableString text = Day(count) is not { } day ? $"{count} {this}" : Unit switch
        {
            "years" => (FormattableString)$"{day.Year}",
            "quarters" => $"{day.Year}Q{(day.Month + 2) / 3}",
            "months" or "halves" => $"{day.Year}M{day.Month:D2}",
            _ => $"{day:yyyy-MM-dd}",
        };
        return text.ToString(CultureInfo.InvariantCulture);
    }

    public override string ToString() => Epoch.DayOfYear == 1
        ? $"{Unit} since {Epoch.Year}"
        : string.Create(CultureInfo.InvariantCulture, $"{Unit} since {Epoch:yyyy-MM-dd}");

    private DateOnly? Day(double count)
    {
        int? monthsEach = Unit switch { "months" => 1, "quarters" => 3, "halves" => 6, "years" => 12, _ => null };
        if (monthsEach is null)
        {
            double day = Epoch.DayNumber + Math.Floor(count / PerDay);
            return day >= 0 && day <= DateOnly.MaxValue.DayNumber ? DateOnly.FromDayNumber((int)day) : null;
        }
        double months = count * monthsEach.Value, year = Epoch.Year + months / 12;
        return double.IsInteger(count) && year is > 2 and < 9998 ? Epoch.AddMonths((int)months) : null;
    }

    private bool AreAtAnEndOfMonth(double[] counts, int within) =>
        counts.All(count => Day(count) is { } day && day.Day <= within)
        || counts.All(count => Day(count) is { } day && DateTime.DaysInMonth(day.Year, day.Month) - day.Day < within);

    private bool AreOnOneDayOfMonth(double[] counts) =>
        Day(counts[0]) is { } first && counts.All(count => Day(count)?.Day == first.Day);

    [GeneratedRegex("^(?<unit>[a-z]+) since (?<epoch>[0-9-]+)$")]
    private static partial Regex Words();
}
