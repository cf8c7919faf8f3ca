namespace Ergodic.Runtime;

/// <summary>
/// When each unit of some data is observed. Units share one period between their dates, but may start at different
/// dates, and may miss some.
/// </summary>
internal sealed class Timetable
{
    // Dates closer than this are the same. An interval is a count of periods if it is within this share of one.
    private const double SameDate = 1e-9, SameInterval = 1e-4;

    // A shorter interval than the usual one is a fault if it has less than this share of all the intervals.
    private const double RareInterval = 0.1;

    private const int MostYearsBetweenWaves = 10;
    private const long MostDates = 2L * DataFile.MostRows;

    private readonly DataFile file;
    private readonly DataDates dates;
    private readonly List<string> warnings = [];

    // The period, in the units of the column of dates.
    private readonly double step;

    /// <param name="file">The data.</param>
    /// <param name="dates">Its dates, of which no unit has one twice.</param>
    /// <param name="units">Each unit's rows, in order of time.</param>
    /// <param name="every">The years between dates, if the user gave them.</param>
    public Timetable(DataFile file, DataDates dates, int[][] units, double? every)
    {
        (this.file, this.dates) = (file, dates);
        (int Before, int Row)[] pairs = [.. units.SelectMany(rows => rows.Zip(rows.Skip(1)))];

        // Where no unit is seen twice, the cross-sections have the period.
        int[] sections = pairs.Length > 0 ? [] : [.. units.Select(rows => rows[0]).DistinctBy(Date).OrderBy(Date)];
        pairs = [.. pairs, .. sections.Zip(sections.Skip(1))];
        step = pairs.Length == 0 ? 1 : Step(pairs);
        Every = pairs.Length == 0 ? every ?? 1 : Period(every);

        if (units.Sum(rows => (Date(rows[^1]) - Date(rows[0])) / step) > MostDates)
            throw new InputException($"{file.Header}: with their gaps, the units span over {MostDates:N0} dates.");
        Rows = [.. units.Select(OnEveryDate)];
        WarnOfGaps(pairs);
    }

    /// <summary>The years between a unit's dates.</summary>
    public double Every { get; }

    /// <summary>By unit and date, from its first date to its last: the row of the file, or -1 if it has none.</summary>
    public int[][] Rows { get; }

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>The earliest date, in the units of its column.</summary>
    public double First => Rows.Min(rows => Date(rows[0]));

    public string Span => $"{Spell(First)} to {Spell(Rows.Max(rows => Date(rows[^1])))}";

    public bool AreOnCalendar => dates.AreOnCalendar;

    /// <summary>The periods from some date of the column to a unit's first.</summary>
    public double PeriodsFrom(double date, int unit) => (Date(Rows[unit][0]) - date) / step;

    /// <summary>A unit's date in years, on the calendar if the data are.</summary>
    public double Years(int unit, int date) => (PeriodsFrom(0, unit) + date) * Every;

    public string Spell(double date) => dates.Spell(date, Every);

    /// <summary>Refuses a unit that has some date twice. The function gives the advice.</summary>
    public static void RefuseRepeats(DataFile file, DataDates dates, int[][] units, Func<string> advice)
    {
        foreach ((int before, int row) in units.SelectMany(rows => rows.Zip(rows.Skip(1))))
        {
            if (dates.Values[row] - dates.Values[before] >= SameDate) continue;
            throw new InputException($"{file.Locate(row, dates.Columns[0])}: this date repeats that of "
                + $"{file.Locate(before)}, or shares its month. {advice()}");
        }
    }

    // Differences of dates carry rounding, which would keep a month from being exactly a twelfth.
    private static double Rounded(double years) =>
        years < 1 && Math.Abs(1 / years - Math.Round(1 / years)) < 1e-6
            ? 1 / Math.Round(1 / years)
            : Math.Round(years, 9);

    private double Date(int row) => dates.Values[row];

    private double Interval((int Before, int Row) pair) => Date(pair.Row) - Date(pair.Before);

    // The shortest interval, of which every other must be a multiple. Waves two and three years apart have a period of
    // one.
    private double Step((int Before, int Row)[] pairs)
    {
        double[] intervals = [.. pairs.Select(Interval).Order()];
        double[] shortest = [.. intervals.TakeWhile(interval => interval < intervals[0] * (1 + 2 * SameInterval))];
        double usual = intervals[(intervals.Length - 1) / 2], least = shortest[(shortest.Length - 1) / 2];
        if (shortest.Length < RareInterval * intervals.Length) least = usual;
        bool areWaves = intervals.All(interval => double.IsInteger(interval) && interval <= MostYearsBetweenWaves);
        int uneven = intervals.Count(interval => interval % least != 0);
        if (areWaves && uneven >= RareInterval * intervals.Length) least = 1;
        if (dates.AreOnCalendar && Math.Abs(least - 13 / 12.0) < SameInterval)
        {
            throw new InputException($"{file.Locate(pairs[0].Row, dates.Columns[0])}: these dates are 13 months apart. "
                + "If they are fiscal years, as 2000-01, write each as one year.");
        }

        foreach ((int Before, int Row) pair in pairs)
        {
            double periods = Interval(pair) / least;
            if (Math.Abs(periods - Math.Round(periods)) <= SameInterval * periods) continue;
            string unit = dates.AreCounts ? "" : " years";
            throw new InputException($"{file.Locate(pair.Row, dates.Columns[0])}: this date is {Interval(pair):G4}"
                + $"{unit} after the one before it, which is no multiple of the usual {least:G4}. Correct it, or keep "
                + "the rows of one frequency. If interviews fall in different months, name their year alone as time.");
        }
        return Rounded(least);
    }

    private double Period(double? every)
    {
        bool countsPeriods = dates.AreCounts && !file.IsOurs;
        if (every is double given)
        {
            if (countsPeriods && step != 1 && given != step)
            {
                warnings.Add($"{file.Header}: --every was taken for the years between rows, whose "
                    + $"{dates.Columns[0]} are {step} apart. "
                    + $"If it is for each one of those, give --every {step * given:G6}.");
            }
            if (countsPeriods) return given;
            return Math.Abs(given / step - 1) <= SameInterval ? step : throw new InputException(
                $"--every is {given:G6}, but the dates of the data are {step:G6} years apart. Leave it out.");
        }
        if (dates.Columns.Length == 0)
        {
            throw new InputException($"{file.Header}: no column of dates was found. Name it as time "
                + $"{DataChoices.InTheFile}, or give the years between rows with --every. If the rows are one "
                + $"cross-section of agents, write unit = \"{DataUnits.EachRow}\" there.");
        }
        if (countsPeriods)
        {
            warnings.Add($"{file.Header}: column {Excerpt.Quote(dates.Columns[0])} holds whole numbers, which were "
                + $"taken to count years. If they count quarters, give --every {step / 4}; if months, "
                + $"--every {step}/12; and to state that they are years, --every {step}.");
        }
        return step;
    }

    private int[] OnEveryDate(int[] rows)
    {
        List<int> byDate = [rows[0]];
        foreach ((int Before, int Row) pair in rows.Zip(rows.Skip(1)))
            byDate.AddRange([.. Enumerable.Repeat(-1, (int)Math.Round(Interval(pair) / step) - 1), pair.Row]);
        return [.. byDate];
    }

    // A panel's units miss dates as a matter of course, but a gap in one series may be a slip.
    private void WarnOfGaps((int Before, int Row)[] pairs)
    {
        int absent = Rows.Sum(rows => rows.Count(row => row < 0));
        if (absent == 0 || (Rows.Length > 1 && 2 * absent < Rows.Sum(rows => rows.Length))) return;
        (int before, int row) = pairs.MaxBy(Interval);
        warnings.Add($"{file.Locate(row, dates.Columns[0])}: the dates jump from {Spell(Date(before))} to "
            + $"{Spell(Date(row))}. The dates that have no row, {absent} in all, were taken for missing. To state "
            + "that, give them rows with missing values.");
    }
}
