using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>What a cell says of its date, by itself.</summary>
internal enum DateKind
{
    /// <summary>1959Q1.</summary>
    Quarter,

    /// <summary>1959M01, or 1959-01-31 with a day.</summary>
    Month,

    /// <summary>1959:1.</summary>
    QuarterOrMonth,

    /// <summary>01/04/1959.</summary>
    DayAndMonth,
}

/// <summary>The ways in which people and programs write one date.</summary>
/// <param name="Kind">What the other numbers mean.</param>
/// <param name="Year">The year.</param>
/// <param name="Period">The quarter or month, from 1, and not yet checked against the calendar.</param>
/// <param name="Day">
/// The day, if given. In <see cref="DateKind.DayAndMonth"/>, it may have to swap with the month.
/// </param>
internal readonly partial record struct DateText(DateKind Kind, int Year, int Period, int? Day = null)
{
    private const string Y = "(?<year>[1-9][0-9]{3})", P = "(?<period>[0-9]{1,2})", D = "(?<day>[0-9]{1,2})";
    private const string Name = @"(?<name>[a-z]{3,9})\.?", Gap = "[ :/._-]{0,3}";
    private const string Clock = @"([T ][0-9]{1,2}:[0-9]{2}[0-9:.,]*( ?[AP]M)?( ?(Z|UTC|GMT|[+-][0-9:]{2,5}))?)?";
    private const RegexOptions Options = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant;

    public bool IsInCalendar => Period >= 1 && Period <= (Kind == DateKind.Quarter ? 4 : 12)
        && (Day is null || (Day >= 1 && Day <= DateTime.DaysInMonth(Year, Period)));

    /// <summary>The months from the start of year 0 to the start of the quarter or month.</summary>
    public int Months => 12 * Year + (Period - 1) * (Kind == DateKind.Quarter ? 3 : 1);

    /// <summary>The date in a cell, or null. A time of day is ignored.</summary>
    public static DateText? Parse(string text) =>
        From(Quarterly().Match(text), DateKind.Quarter) ?? From(Monthly().Match(text), DateKind.Month)
        ?? From(Numbered().Match(text), DateKind.QuarterOrMonth) ?? From(YearLast().Match(text), DateKind.DayAndMonth);

    private static DateText? From(Match match, DateKind kind)
    {
        int? period = match.Groups["name"].Success ? MonthNamed(match.Groups["name"].Value) : Number("period");
        return period is null ? null : new(kind, Number("year")!.Value, period.Value, Number("day"));

        int? Number(string part) => match.Groups[part] is { Success: true } digits
            ? int.Parse(digits.ValueSpan, CultureInfo.InvariantCulture)
            : null;
    }

    private static int? MonthNamed(string start) => Array.FindIndex(
        CultureInfo.InvariantCulture.DateTimeFormat.MonthNames,
        month => month.StartsWith(start, StringComparison.OrdinalIgnoreCase)) is >= 0 and var index ? index + 1 : null;

    [GeneratedRegex($"^({Y}{Gap}Q{P}|Q{P}{Gap}{Y})$", Options)]
    private static partial Regex Quarterly();

    [GeneratedRegex($"^({Y}{Gap}M{P}|{Y}[/-](?<period>[0-9][0-9])|(?<period>[0-9][0-9])/{Y}"
        + $"|{Y}{Gap}{Name}|{Name}{Gap}{Y}"
        + $"|({Y}[/.-]{P}[/.-]{D}|{D}{Gap}{Name}{Gap}{Y}|{Name} {D},? {Y}){Clock})$", Options)]
    private static partial Regex Monthly();

    [GeneratedRegex($"^({Y}[:/-]{P}|{P}/{Y})$", Options)]
    private static partial Regex Numbered();

    [GeneratedRegex($"^{P}[/.-]{D}[/.-]{Y}{Clock}$", Options)]
    private static partial Regex YearLast();
}
