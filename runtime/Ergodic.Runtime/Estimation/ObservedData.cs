namespace Ergodic.Runtime;

/// <summary>Reads a user's time series or panel as the series that their choices define.</summary>
internal static class ObservedData
{
    // Standard errors need this many dates of some unit, or this many units.
    private const int LeastDates = 8, LeastUnits = 16;

    // Dates closer than this, in years, are the same. Intervals are the same if they differ by less than this share.
    private const double SameDate = 1e-9, SameInterval = 1e-4;

    private static readonly string[] TimeColumns =
        ["t", "date", "time", "period", "observation_date", "year", "quarter", DataFile.IndexColumn];
    private static readonly string[] UnitColumns = ["economy", "agent", "id", "unit"];

    /// <summary>
    /// With no series chosen, they are the columns that bear the name of one of the model's variables.
    /// </summary>
    public static SeriesChoice[] Series(DataFile file, DataChoices choices, string[] variables)
    {
        bool HasColumn(string name) =>
            file.Find(name) is { } column && Spelling.Matches(column, variables) is [var only] && only == name;
        SeriesChoice[] series = choices.Series.Length > 0 ? choices.Series
            : [.. variables.Where(HasColumn).Select(name => new SeriesChoice(name, file.Header))];
        if (series.Length == 0)
        {
            throw new InputException(
                $"{file.Header}: no column is named as one of the model's variables, {Excerpt.List(variables)}. "
                + "Rename some, or map them under [series] in a file given with --moments.");
        }
        return [.. series.Select(x => x with { Model = KnownVariable(x, variables) })];
    }

    /// <summary>Rows may come in any order, but a unit's dates must have no gap and no repeat.</summary>
    public static Observations Read(DataFile file, DataChoices choices, SeriesChoice[] series, double? every)
    {
        string[]? timeColumns = choices.Time ?? FindTime(file);
        double[] times = Times(file, timeColumns, every);
        int[][] units = RowsByUnit(file, choices.Unit, times);
        double period = timeColumns is null ? every!.Value : Period(file, units, times, timeColumns[0]);
        if (every is double given && Math.Abs(given / period - 1) > SameInterval)
        {
            throw new InputException(
                $"--every is {given:G6}, but the dates of the data are {period:G6} years apart. Leave it out.");
        }
        if (units.Length < LeastUnits && units.Max(rows => rows.Length) < LeastDates)
        {
            throw new InputException(
                $"{file.Header}: the data are too few for standard errors. At least {LeastDates} dates are needed.");
        }

        double[][] columns = [.. series.Select(x => Transformed(file, x))];
        double[][] SeriesOf(int[] rows) => [.. columns.Select(column => Array.ConvertAll(rows, row => column[row]))];
        return new([.. units.Select(SeriesOf)], period);
    }

    private static string KnownVariable(SeriesChoice series, string[] variables)
    {
        if (Spelling.Matches(series.Model, variables) is [var only]) return only;
        throw new InputException($"{series.Origin}: the model has no variable {Excerpt.Quote(series.Model)}."
            + $"{Spelling.Suggestion(series.Model, variables)} It has {Excerpt.List(variables)}.");
    }

    private static string[]? FindTime(DataFile file)
    {
        if (file.Find("year") is { } year && (file.Find("quarter") ?? file.Find("month")) is { } period)
            return [year, period];
        string? named = TimeColumns.Select(file.Find).OfType<string>().FirstOrDefault();
        if (named is not null && named != DataFile.IndexColumn) return [named];

        // Row labels are dates, unless they count the rows from 0 or 1.
        if (file.Find(DataFile.IndexColumn) is not { } index) return null;
        bool countsRows = file.Texts(index).Take(2).Any(cell => cell is "0" or "1");
        return countsRows ? null : [index];
    }

    private static double[] Times(DataFile file, string[]? timeColumns, double? every)
    {
        if (timeColumns is not null) return file.Times(timeColumns[0], timeColumns.ElementAtOrDefault(1));
        if (every is double interval) return [.. Enumerable.Range(0, file.RowCount).Select(row => row * interval)];
        throw new InputException($"{file.Header}: no column of dates was found. Name it as time in a file given with "
            + "--moments, or give the years between rows with --every.");
    }

    // A unit is the rows that agree in every column of identifiers, in order of time.
    private static int[][] RowsByUnit(DataFile file, string? unitColumn, double[] times)
    {
        IEnumerable<string> columns =
            unitColumn is null ? UnitColumns.Select(file.Find).OfType<string>() : [unitColumn];
        string[][] labels = [.. columns.Select(file.Labels)];
        return [.. Enumerable.Range(0, file.RowCount)
            .GroupBy(row => string.Join('\n', labels.Select(column => column[row])))
            .OrderBy(rows => rows.Key, StringComparer.Ordinal)
            .Select(rows => rows.OrderBy(row => times[row]).ToArray())];
    }

    // The median time between consecutive rows, which every other must equal.
    private static double Period(DataFile file, int[][] units, double[] times, string column)
    {
        (int Before, int Row)[] pairs = [.. units.SelectMany(rows => rows.Zip(rows.Skip(1)))];
        double[] gaps = [.. pairs.Select(pair => times[pair.Row] - times[pair.Before])];
        double[] sorted = [.. gaps.Where(gap => gap > SameDate).Order()];
        double period = sorted.Length > 0 ? sorted[(sorted.Length - 1) / 2] : 1;

        int uneven = Array.FindIndex(gaps, gap => Math.Abs(gap / period - 1) > SameInterval);
        if (uneven >= 0)
        {
            string fault = gaps[uneven] < SameDate
                ? $"this date repeats that of {file.Locate(pairs[uneven].Before)}. "
                    + "Delete one row, or for a panel name the column of units as unit."
                : $"this date is {gaps[uneven]:G4} years after the one before it, and the others {period:G4}. "
                    + "Fill the gap, or cut the data there.";
            throw new InputException($"{file.Locate(pairs[uneven].Row, column)}: {fault}");
        }

        // Differences of dates carry rounding, which would keep a month from being exactly a twelfth.
        double perYear = 1 / period;
        return Math.Abs(perYear - Math.Round(perYear)) < 1e-6 ? 1 / Math.Round(perYear) : Math.Round(period, 9);
    }

    private static double[] Transformed(DataFile file, SeriesChoice series)
    {
        double[] values = file.Numbers(series.Column);
        double[]? divisors = series.Per is null ? null : file.Numbers(series.Per);
        return [.. values.Select((raw, row) =>
        {
            double value = raw / (divisors?[row] ?? 1) * series.Scale + series.Shift;
            if (!double.IsFinite(value))
                throw file.Refusal(series.Per ?? series.Column)(row, $"{series.Name} would be {value} here.");
            return !series.Log ? value
                : value > 0 ? Math.Log(value)
                : throw file.Refusal(series.Column)(row, $"{series.Name} is {value} here, and has no logarithm.");
        })];
    }
}
