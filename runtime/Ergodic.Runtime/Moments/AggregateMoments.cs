namespace Ergodic.Runtime;

/// <summary>
/// Means, standard deviations, autocorrelations and correlations of the aggregates and of their growth rates, in one
/// pass over the rows.
/// </summary>
internal static class AggregateMoments
{
    public static IEnumerable<Moment> Measure(
        DatasetIndex index, Func<string, string> pathOf, CancellationToken cancellation)
    {
        string[] names = index.Aggregates;
        SeriesSums levels = new(index, names);
        SeriesSums growth = new(index, [.. names.Select(name => "growth_" + name)]);

        // The last level and growth rate of each economy that is under way.
        Dictionary<int, (double[] Level, double[] Growth)> previous = [];
        var rates = new double[names.Length];
        AggregateRows.ForEach(index, pathOf, names, (economy, date, row) =>
        {
            cancellation.ThrowIfCancellationRequested();
            if (date == 0) previous[economy] = (new double[row.Length], new double[row.Length]);
            (double[] lastLevels, double[] lastRates) = previous[economy];
            levels.Add(economy, date, row, date > 0 ? lastLevels : null);
            if (date > 0)
            {
                for (int i = 0; i < row.Length; i++) rates[i] = GrowthRate(lastLevels[i], row[i], index.Settings.Every);
                growth.Add(economy, date, rates, date > 1 ? lastRates : null);
                rates.CopyTo(lastRates, 0);
            }
            row.CopyTo(lastLevels, 0);
            if (date == index.Settings.Dates - 1) previous.Remove(economy);
        });
        return [.. levels.Moments(), .. growth.Moments()];
    }

    /// <summary>The change in the logarithm, a year. It is NaN unless both levels are positive.</summary>
    public static double GrowthRate(double before, double after, double years) =>
        after > 0 && before > 0 ? Math.Log(after / before) / years : double.NaN;
}
