namespace Ergodic.Runtime;

/// <summary>
/// Turns a column of dates into years, settling from the whole column what a single cell leaves open.
/// </summary>
/// <param name="cells">The column as text.</param>
/// <param name="refusal">Makes the exception for a row, from the fault.</param>
/// <param name="isPanel">Whether different days of one month may be those of different units.</param>
internal sealed class DateColumn(string[] cells, Func<int, string, InputException> refusal, bool isPanel = false)
{
    private const string Remedy = "Write dates as 1959Q1, 1959M01, 1959-01-31 or 1959.25, in one form throughout.";

    /// <summary>A date, and the first row that has it.</summary>
    private readonly record struct Entry(int Row, DateText Date);

    /// <summary>The start of each row's period: its year, quarter or month, whichever the spacing shows.</summary>
    public double[] Years()
    {
        // A panel repeats a few hundred dates, so each is parsed once.
        Entry[] written = [.. Enumerable.Range(0, cells.Length).DistinctBy(row => cells[row]).Select(Parse)];
        Entry[] dates = SettleDays(SettlePeriods(written));
        if (FirstImpossible(dates) is { } impossible)
            throw Refuse(impossible, $"is not in the calendar. {Remedy}");
        if (!isPanel && FirstInATakenMonth(dates) is { } second)
            throw Refuse(second, "shares its month with another date. Give monthly, quarterly or annual data.");

        int length = PeriodLength(dates);
        var years = dates.ToDictionary(entry => cells[entry.Row], entry => entry.Date.Months / length * length / 12.0);
        return Array.ConvertAll(cells, cell => years[cell]);
    }

    private Entry Parse(int row) => new(row, DateText.Parse(cells[row])
        ?? throw refusal(row, $"{Excerpt.Quote(cells[row])} is not a date with a year of four digits. {Remedy}"));

    private Entry[] SettlePeriods(Entry[] dates)
    {
        Entry[] open = [.. dates.Where(entry => entry.Date.Kind == DateKind.QuarterOrMonth)];
        if (open.Length == 0)
            return dates;

        // Months would go on to 5 where quarters turn to the next year.
        var seen = open.Select(entry => (entry.Date.Year, entry.Date.Period)).ToHashSet();
        var kind = seen.Any(date => date.Period > 4) ? DateKind.Month
            : seen.Any(date => date.Period == 4 && seen.Contains((date.Year + 1, 1))) ? DateKind.Quarter
            : throw Refuse(open[0], $"could be a quarter or a month. {Remedy}");
        return Settle(dates, DateKind.QuarterOrMonth, date => date with { Kind = kind });
    }

    private Entry[] SettleDays(Entry[] dates)
    {
        int open = Array.FindIndex(dates, entry => entry.Date.Kind == DateKind.DayAndMonth);
        if (open < 0)
            return dates;

        Entry[] monthFirst = Settle(dates, DateKind.DayAndMonth, date => date with { Kind = DateKind.Month });
        Entry[] dayFirst =
            Settle(dates, DateKind.DayAndMonth, date => new(DateKind.Month, date.Year, date.Day!.Value, date.Period));

        // If both readings fail, the one that lasts longer leads to the row at fault.
        (int? monthFails, int? dayFails) = (FirstImpossible(monthFirst)?.Row, FirstImpossible(dayFirst)?.Row);
        if (monthFails is not null || dayFails is not null)
            return (monthFails ?? int.MaxValue) > (dayFails ?? int.MaxValue) ? monthFirst : dayFirst;
        if (monthFirst.SequenceEqual(dayFirst))
            return monthFirst;

        // Read the wrong way round, first-of-period dates are a few days of January, year after year, which no series
        // is.
        bool fitsMonthFirst = FirstInATakenMonth(monthFirst) is null;
        bool fitsDayFirst = FirstInATakenMonth(dayFirst) is null;
        if (fitsMonthFirst != fitsDayFirst && dates.Any(entry => entry.Date.Year != dates[0].Date.Year))
            return fitsMonthFirst ? monthFirst : dayFirst;
        throw Refuse(monthFirst.Except(dayFirst).First(), $"could have the day or the month first. {Remedy}");
    }

    private static Entry[] Settle(Entry[] dates, DateKind open, Func<DateText, DateText> reading) =>
        Array.ConvertAll(dates, entry => entry.Date.Kind == open ? entry with { Date = reading(entry.Date) } : entry);

    private static Entry? FirstImpossible(Entry[] dates) =>
        dates.Where(entry => !entry.Date.IsInCalendar).Cast<Entry?>().FirstOrDefault();

    private static Entry? FirstInATakenMonth(Entry[] dates) => dates
        .Where(entry => entry.Date.Day is not null).DistinctBy(entry => entry.Date).GroupBy(entry => entry.Date.Months)
        .SelectMany(month => month.Skip(1)).Cast<Entry?>().FirstOrDefault();

    /// <summary>In months. It is what makes 1959-03-31 the first quarter in one column, and March in another.</summary>
    private static int PeriodLength(Entry[] dates)
    {
        int[] gaps = [.. dates.Select(entry => entry.Date.Months - dates[0].Date.Months).Where(gap => gap != 0)];
        if (gaps.Length == 0 || gaps.Any(gap => gap % 3 != 0))
            return 1;
        return gaps.All(gap => gap % 12 == 0) ? 12 : 3;
    }

    private InputException Refuse(Entry entry, string fault) =>
        refusal(entry.Row, $"{Excerpt.Quote(cells[entry.Row])} {fault}");
}
