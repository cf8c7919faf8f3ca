using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>
/// The dates of a data file in years, from a column of dates, a column of numbers, or years beside periods.
/// </summary>
internal static partial class TimeAxis
{
    /// <summary>A little more than the error of a month that is rounded to two decimals of a year.</summary>
    private const double Rounding = 0.004;

    public static double[] Read(DataFile file, string column, bool isPanel)
    {
        string[] cells = file.Labels(column);
        if (NumberText.Parse(cells[0], '.') is null && NumberText.Parse(cells[0], ',') is null)
            return new DateColumn(cells, file.Refusal(column), isPanel).Years();

        // Numbers with more digits than a year must be dates without hyphens.
        double[] numbers = file.Numbers(column);
        if (numbers.All(number => number >= 10_000))
        {
            if (cells[0].Length is 6 or 8)
                return new DateColumn(Array.ConvertAll(cells, Hyphenated), file.Refusal(column), isPanel).Years();
            throw file.Refusal(column)(0, $"{Excerpt.Quote(cells[0])} is too large for a year. "
                + "If it is a count of days, write counts = \"days since 1960\" in the --moments file for Stata or "
                + "SAS, and \"days since 1899-12-30\" for a spreadsheet. The data must be monthly or less frequent.");
        }

        // A simulation's clock starts near 0, and knows no calendar.
        if (numbers.Any(number => number < 1000))
            return numbers;
        if (numbers.All(year => Math.Abs(year - NearestMonth(year)) < Rounding))
            return Array.ConvertAll(numbers, NearestMonth);

        // A year's twelve months, as 1959.01 to 1959.12, can be nothing else.
        if (numbers.All(year => CountsPeriods(year, 100, 12)) && numbers.DistinctBy(MonthOf).Count() == 12)
            return Array.ConvertAll(numbers, year => Math.Floor(year) + (MonthOf(year) - 1) / 12);
        if (numbers.All(year => CountsPeriods(year, 10, 4)) || numbers.All(year => CountsPeriods(year, 100, 12)))
        {
            throw file.Refusal(column)(0, $"{Excerpt.Quote(cells[0])} could be a decimal year, "
                + "or a year and the number of a quarter or month. Write dates as 1959Q1 or 1959M01.");
        }
        return numbers;
    }

    public static double[] Read(DataFile file, string yearColumn, string periodColumn)
    {
        double[] years = file.Numbers(yearColumn);
        if (Array.FindIndex(years, year => !double.IsInteger(year) || year is < 1000 or > 9999) is >= 0 and var row)
        {
            string cell = Excerpt.Quote(file.Texts(yearColumn)[row]);
            throw file.Refusal(yearColumn)(row, $"{cell} is not a year such as 1959, "
                + $"as it must be beside column {periodColumn}.");
        }

        string mark = QuarterName().IsMatch(periodColumn) ? "Q" : MonthName().IsMatch(periodColumn) ? "M" : ":";
        string[] dates = [.. years.Zip(file.Labels(periodColumn), Joined)];
        return new DateColumn(dates, file.Refusal(periodColumn)).Years();

        // A period that is a count takes the mark, as in 1959Q1. Any other, such as Q1 or Jan, says what it is.
        string Joined(double year, string period)
        {
            string suffix = Count().Match(period) is { Success: true } count
                ? mark + count.Groups[1].Value
                : $" {period}";
            return string.Create(CultureInfo.InvariantCulture, $"{year}{suffix}");
        }
    }

    /// <summary>195901 and 19590131 as ISO dates.</summary>
    private static string Hyphenated(string digits) => digits.Length switch
    {
        6 => digits.Insert(4, "-"),
        8 => digits.Insert(6, "-").Insert(4, "-"),
        _ => digits,
    };

    private static double MonthOf(double year) => Math.Round(year % 1 * 100);

    private static double NearestMonth(double year) => Math.Round(12 * year) / 12;

    /// <summary>
    /// Whether the decimals are a count from 1, as in 1959.4 for the last quarter and 1959.12 for December.
    /// </summary>
    private static bool CountsPeriods(double year, int scale, int periods)
    {
        double count = year % 1 * scale;
        return Math.Abs(count - Math.Round(count)) < 0.02 && Math.Round(count) >= 1 && Math.Round(count) <= periods;
    }

    [GeneratedRegex(@"^([0-9]+)([.,]0+)?$")]
    private static partial Regex Count();

    [GeneratedRegex(@"(?i)^\s*q\s*$|quart|qtr")]
    private static partial Regex QuarterName();

    [GeneratedRegex(@"(?i)^\s*(m|mo|mon)\s*$|month")]
    private static partial Regex MonthName();
}
