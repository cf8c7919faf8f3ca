using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>The date of each row of some data.</summary>
/// <param name="Columns">Where they were read. With none, each unit's rows are its dates in order.</param>
/// <param name="Values">Years if they are on the calendar, and otherwise the column's own numbers.</param>
/// <param name="AreOnCalendar">Whether they are dates or years of the calendar, and not a clock or a count.</param>
internal sealed partial record DataDates(string[] Columns, double[] Values, bool AreOnCalendar)
{
    /// <summary>The names that are taken for dates with no warning, the likeliest first.</summary>
    public static readonly string[] UsualNames =
        ["t", "date", "time", "period", "observation_date", "sasdate", "year", "quarter", "month", "wave"];

    private const int MostColumnsTried = 50;

    private static readonly string[] YearNames = ["year", "yr"];
    private static readonly string[] PeriodNames = ["quarter", "qtr", "month", "mon", "q", "m", "period"];

    /// <summary>What was assumed in reading them.</summary>
    public string[] Warnings { get; private init; } = [];

    /// <summary>Whether they are whole numbers that may count any period.</summary>
    public bool AreCounts => !AreOnCalendar && Values.All(double.IsInteger) && !Columns.Any(YearName().IsMatch);

    /// <param name="file">The data.</param>
    /// <param name="choices">What the user stated.</param>
    /// <param name="free">The columns that have no other use.</param>
    /// <param name="units">What tells each row's unit from the others.</param>
    public static DataDates Find(DataFile file, DataChoices choices, string[] free, string[] units)
    {
        bool isPanel = units.Any(unit => unit != units[0]);
        DataDates In(string[] columns) => Read(file, columns, choices.Counts, isPanel);
        if (choices.Time is { } stated) return stated.Length == 0 ? InOrder(units) : In(stated);

        string[][] usual = [.. UsualColumns(file, free)], index = [.. RowLabels(file, free)];
        string[][] others = file.IsOurs ? [] :
        [
            .. from column in free.Take(MostColumnsTried).Except(usual.Concat(index).SelectMany(columns => columns))
               where DateName().IsMatch(column) || DateText.Parse(file.First(column)) is not null
               select new[] { column },
        ];
        if (choices.Counts is not null && usual.Length + others.Length + index.Length > 1)
        {
            throw new InputException($"{file.Header}: several columns could hold the {choices.Counts}. "
                + $"Name the one that does as time {DataChoices.InTheFile}.");
        }

        // Dates of the calendar say more than a clock, wherever they are, if no unit has one twice.
        foreach (string[] columns in usual.Concat(others).Concat(index))
        {
            if (Try(() => In(columns)) is not { AreOnCalendar: true } dates || dates.Repeat(units)) continue;
            bool isInDoubt = others.Contains(columns)
                || others.Any(other => other[0].StartsWith(columns[0], StringComparison.OrdinalIgnoreCase));
            string rest = others.Any(other => other != columns) ? " of every series" : "";
            return !isInDoubt ? dates : dates.Warning(
                $"{file.Header}: column {Excerpt.Quote(columns[0])} was taken for the dates{rest}. "
                + $"To state that, write time = {DataChoices.Written(columns)} {DataChoices.InTheFile}.");
        }

        // Whatever is wrong with the likeliest column is now for the user to hear.
        string[]? likeliest = usual.Concat(others.Where(columns => DateText.Parse(file.First(columns[0])) is not null))
            .Concat(index).FirstOrDefault();
        return likeliest is null ? InOrder(units) : In(likeliest);
    }

    /// <summary>Whether some unit has a date twice.</summary>
    public bool Repeat(string[] units) => units.Zip(Values).Distinct().Count() < Values.Length;

    /// <summary>One of the values, as a person would write it for data that are some years apart.</summary>
    public string Spell(double value, double every)
    {
        int months = (int)Math.Round(12 * value);
        if (!AreOnCalendar || Math.Abs(12 * value - months) > 1e-6 || (every >= 1 && months % 12 == 0))
            return $"{value:G10}";
        return every >= 0.25 && months % 3 == 0
            ? $"{months / 12}Q{months % 12 / 3 + 1}"
            : $"{months / 12}M{months % 12 + 1:D2}";
    }

    /// <summary>Numbers each unit's rows from 0.</summary>
    public static DataDates InOrder(string[] units)
    {
        Dictionary<string, int> seen = [];
        return new([], [.. units.Select(unit => (double)(seen[unit] = seen.GetValueOrDefault(unit, -1) + 1))], false);
    }

    private static IEnumerable<string[]> UsualColumns(DataFile file, string[] free)
    {
        IEnumerable<string> Found(string[] names) =>
            from name in names from column in free where DataFile.Key(column) == DataFile.Key(name) select column;

        foreach (string year in Found(YearNames))
            foreach (string period in Found(PeriodNames).Where(IsPeriodOfYear)) yield return [year, period];
        foreach (string column in Found(UsualNames)) yield return [column];

        bool IsPeriodOfYear(string column) => PeriodOfYear().IsMatch(file.First(column));
    }

    // Row labels are dates, unless they are whole numbers other than years: pandas keeps those of the rows it selects.
    private static IEnumerable<string[]> RowLabels(DataFile file, string[] free) =>
        from column in free
        where DataFile.Key(column) == DataFile.Key(DataFile.IndexColumn) && file.First(column) != ""
        let cells = file.Texts(column)
        where cells.Any(NumberText.IsFraction) || !cells.Any(IsRowNumber)
        select new[] { column };

    // One of more digits may be a date such as 195901.
    private static bool IsRowNumber(string cell) =>
        cell.Length <= 4 && int.TryParse(cell, out int number) && !IsYear(number, DataFile.IndexColumn);

    private static DataDates? Try(Func<DataDates> read)
    {
        try
        {
            return read();
        }
        catch (InputException)
        {
            return null;
        }
    }

    private static DataDates Read(DataFile file, string[] stated, CountedDates? counts, bool isPanel)
    {
        string[] columns = [.. stated.Select(name => file.Find(name) ?? name)];
        if (columns is [string year, string period])
            return new(columns, file.Times(year, period), AreOnCalendar: true);

        string column = columns[0], first = file.First(column);
        if (NumberText.Parse(first, '.') is null && NumberText.Parse(first, ',') is null)
            return new(columns, file.Times(column, isPanel: isPanel), AreOnCalendar: true);

        double[] numbers = file.Numbers(column);
        CountedDates? guess = counts is null && !file.IsOurs && !YearName().IsMatch(column)
            ? CountedDates.Guess(numbers)
            : null;
        if ((counts ?? guess) is not { } way)
        {
            double[] values = file.Times(column, isPanel: isPanel);
            return new(columns, values, !file.IsOurs && values.All(value => IsYear(value, column)));
        }

        string[] spelled = Array.ConvertAll(numbers, way.Spell);
        double[] years = way.Unit == "years"
            ? [.. numbers.Select(count => count + way.Epoch.Year)]
            : new DateColumn(spelled, file.Refusal(column), isPanel).Years();
        DataDates dates = new(columns, years, AreOnCalendar: true);
        return guess is null ? dates : dates.Warning(
            $"{file.Locate(0, column)}: the dates look like counts of {way}, so {first} was read as {spelled[0]}. "
            + $"To state that, write counts = \"{way}\" {DataChoices.InTheFile}.");
    }

    // A whole number outside these centuries may as well count quarters, unless its column says that it is a year.
    private static bool IsYear(double value, string column) =>
        value is >= 1700 and <= 2200 || (value >= 1000 && YearName().IsMatch(column));

    private DataDates Warning(string warning) => this with { Warnings = [.. Warnings, warning] };

    [GeneratedRegex("(?i)^(years?|yr|age)$")]
    private static partial Regex YearName();

    [GeneratedRegex("(?i)date|year|^yr$|time|yyyy|^y[qm]$|quarter|month|^day$")]
    private static partial Regex DateName();

    // A quarter or a month by itself: 1, 01, 1.0, Q1, M01 or Jan.
    [GeneratedRegex(@"(?i)^([qm]?[01]?[0-9]([.,]0+)?|[a-z]{3,9}\.?)$")]
    private static partial Regex PeriodOfYear();
}
