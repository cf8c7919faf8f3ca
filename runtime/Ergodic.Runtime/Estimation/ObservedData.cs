namespace Ergodic.Runtime;

/// <summary>Reads a user's time series or panel as the series that their choices define.</summary>
internal static class ObservedData
{
    private const int LeastDates = 8;

    private static readonly string[] TimeColumns =
        ["t", "date", "time", "period", "observation_date", "year", "quarter", DataFile.IndexColumn];
    private static readonly string[] UnitColumns = ["economy", "agent", "id", "unit"];

    /// <summary>With no series chosen, they are the columns that bear the name of one of the model's variables.</summary>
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
        return [.. series.Select(x => Spelling.Matches(x.Model, variables) is [var only]
            ? x with { Model = only }
            : throw new InputException(
                $"{x.Origin}: the model has no variable {Excerpt.Quote(x.Model)}.{Spelling.Suggestion(x.Model, variables)} "
                + $"It has {Excerpt.List(variables)}."))];
    }

    /// <summary>Rows may come in any order, but a unit's dates must have no gap and no repeat.</summary>
    public static Observations Read(DataFile file, DataChoices choices, SeriesChoice[] series, double? every)
    {
        string[]? dated = choices.Time ?? FindTime(file);
        double[] times = dated is not null ? file.Times(dated[0], dated.ElementAtOrDefault(1))
            : every is double given ? [.. Enumerable.Range(0, file.RowCount).Select(row => row * given)]
            : throw new InputException($"{file.Header}: no column of dates was found. Name it as time in a file given with "
                + "--moments, or give the years between rows with --every.");
        string[][] labels =
            [.. (choices.Unit is null ? UnitColumns.Select(file.Find).OfType<string>() : [choices.Unit]).Select(file.Labels)];
        int[][] units = [.. Enumerable.Range(0, file.RowCount)
            .GroupBy(row => string.Join('\n', labels.Select(column => column[row])))
            .OrderBy(rows => rows.Key, StringComparer.Ordinal).Select(rows => rows.OrderBy(row => times[row]).ToArray())];
        double period = dated is null ? every!.Value : Period(file, units, times, dated[0]);
        if (every is double other && Math.Abs(other / period - 1) > 1e-4)
        {
            throw new InputException(
                $"--every is {other:G6}, but the dates of the data are {period:G6} years apart. Leave it out.");
        }
        if (units.Length < 2 * LeastDates && units.Max(rows => rows.Length) < LeastDates)
        {
            throw new InputException(
                $"{file.Header}: the data are too few for standard errors. At least {LeastDates} dates are needed.");
        }

        double[][] columns = [.. series.Select(x => Transformed(file, x))];
        double[][] SeriesOf(int[] rows) => [.. columns.Select(column => Array.ConvertAll(rows, row => column[row]))];
        return new([.. units.Select(SeriesOf)], period);
    }

    private static string[]? FindTime(DataFile file) =>
        file.Find("year") is { } year && (file.Find("quarter") ?? file.Find("month")) is { } period ? [year, period]
        : TimeColumns.Select(file.Find).OfType<string>().FirstOrDefault() is { } column && column != DataFile.IndexColumn
            ? [column]
        : file.Find(DataFile.IndexColumn) is { } index && !file.Texts(index).Take(2).Any(cell => cell is "0" or "1") ? [index]
        : null;

    private static double Period(DataFile file, int[][] units, double[] times, string column)
    {
        (int Before, int Row)[] pairs = [.. units.SelectMany(rows => rows.Zip(rows.Skip(1)))];
        double[] gaps = [.. pairs.Select(x => times[x.Row] - times[x.Before])];
        double period = gaps.Where(gap => gap > 1e-9).Order().ToArray() is [_, ..] steps ? steps[(steps.Length - 1) / 2] : 1;
        var uneven = pairs.Zip(gaps).Where(x => Math.Abs(x.Second / period - 1) > 1e-4);
        foreach (((int before, int row), double gap) in uneven.Take(1))
        {
            throw new InputException($"{file.Locate(row, column)}: " + (gap < 1e-9
                ? $"this date repeats that of {file.Locate(before)}. "
                    + "Delete one row, or for a panel name the column of units as unit."
                : $"this date is {gap:G4} years after the one before it, and the others {period:G4}. "
                    + "Fill the gap, or cut the data there."));
        }
        return Math.Abs(1 / period - Math.Round(1 / period)) < 1e-6 ? 1 / Math.Round(1 / period) : Math.Round(period, 9);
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
