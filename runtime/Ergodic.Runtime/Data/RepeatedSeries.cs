namespace Ergodic.Runtime;

/// <summary>
/// Finds aggregates that were merged onto a panel. Such a series is one economy's, however many units repeat it.
/// </summary>
/// <param name="file">The data.</param>
/// <param name="dates">Its dates.</param>
/// <param name="names">The series.</param>
/// <param name="columns">Each one's value in each row.</param>
internal sealed class RepeatedSeries(DataFile file, DataDates dates, string[] names, double[][] columns)
{
    // Two units that share fewer different values than this may do so by chance.
    private const int LeastValues = 4;

    private readonly List<string> warnings = [];

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>The rows of each unit, where units that repeat one series have become one.</summary>
    public int[][] Once(int[][] units, Func<int[], string> economyOf, bool isWeighted)
    {
        int[][] merged = [.. Merged([.. units.GroupBy(economyOf).SelectMany(economy => Merged([.. economy]))])
            .DistinctBy(History)];
        if (merged.Length == units.Length) return units;
        if (isWeighted)
        {
            throw new InputException($"{file.Header}: units have the same {Excerpt.List(names)} at each date, and a "
                + $"series that they share has no survey weights. Write weight = [] {DataChoices.InTheFile}.");
        }
        warnings.Add($"{file.Header}: the {units.Length} units repeat each other's {Excerpt.List(names)} at each date, "
            + $"so they were counted as {(merged.Length == 1 ? "one" : merged.Length)} series. To state that, keep the "
            + "rows of one unit for each.");
        return merged;
    }

    // One unit, if they all agree wherever their dates overlap.
    private int[][] Merged(int[][] units)
    {
        int[][] byDate = [.. units.SelectMany(rows => rows).GroupBy(row => dates.Values[row]).OrderBy(date => date.Key)
            .Select(date => date.ToArray())];
        bool[] isShared = [.. columns.Select(IsShared)];
        if (!isShared.Contains(true)) return units;
        if (!isShared.Contains(false))
            return [[.. byDate.Select(rows => rows.MaxBy(row => columns.Count(x => double.IsFinite(x[row]))))]];

        (string shared, string own) = (names[Array.IndexOf(isShared, true)], names[Array.IndexOf(isShared, false)]);
        throw new InputException($"{file.Header}: the units have the same {shared} at each date, but not the same "
            + $"{own}. The model's units are independent economies, which share nothing. Leave out the moments of "
            + $"{shared}, or keep the rows of one unit.");

        // One date alone proves nothing, since economies may start from one state.
        bool IsShared(double[] column)
        {
            double[][] values =
                [.. byDate.Select(rows => rows.Select(row => column[row]).Where(double.IsFinite).ToArray())];
            return values.Count(date => date.Length > 1) > 1 && values.All(date => date.All(value => value == date[0]));
        }
    }

    // What tells a unit from a copy of it, as households of one region would be.
    private string History(int[] rows) => rows.Select(row => columns[0][row]).Distinct().Count() < LeastValues
        ? $"row {rows[0]}"
        : string.Join(' ', rows.SelectMany(row => columns.Select(column => column[row]).Prepend(dates.Values[row])));
}
