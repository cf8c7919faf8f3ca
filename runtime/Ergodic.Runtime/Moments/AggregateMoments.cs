namespace Ergodic.Runtime;

/// <summary>Means, standard deviations, autocorrelations and correlations of the aggregates and of their growth rates.</summary>
internal static class AggregateMoments
{
    public static IEnumerable<Moment> Measure(DatasetIndex index, Func<string, string> pathOf, CancellationToken cancellation)
    {
        string[] names = index.Aggregates;
        Series levels = new(index, names), growth = new(index, [.. names.Select(name => "growth_" + name)]);

        // The last level and growth rate of each economy that is under way.
        Dictionary<int, (double[] Level, double[] Growth)> previous = [];
        var rates = new double[names.Length];
        AggregateRows.ForEach(index, pathOf, names, (economy, date, row) =>
        {
            cancellation.ThrowIfCancellationRequested();
            if (date == 0) previous[economy] = (new double[row.Length], new double[row.Length]);
            (double[] level, double[] rate) = previous[economy];
            levels.Add(economy, date, row, date > 0 ? level : null);
            if (date > 0)
            {
                for (int i = 0; i < row.Length; i++)
                    rates[i] = row[i] > 0 && level[i] > 0 ? Math.Log(row[i] / level[i]) / index.Settings.Every : double.NaN;
                growth.Add(economy, date, rates, date > 1 ? rate : null);
                rates.CopyTo(rate, 0);
            }
            row.CopyTo(level, 0);
            if (date == index.Settings.Dates - 1) previous.Remove(economy);
        });
        return [.. levels.Moments(), .. growth.Moments()];
    }

    /// <summary>
    /// Sums and products of some series, taken about their first values so that small variances survive rounding.
    /// </summary>
    private sealed class Series(DatasetIndex index, string[] names)
    {
        // Two counts, six sums for each series, then the products of all pairs.
        private const int Rows = 0, Pairs = 1, Header = 2;
        private const int Sum = 0, Now = 1, Before = 2, NowSquared = 3, BeforeSquared = 4, Lagged = 5, Width = 6;

        // The correlations of more series than this would swamp the other moments, and the memory.
        private const int MostCorrelated = 100;

        private readonly Jackknife groups = new(index, Header + names.Length * (Width + Reach(names)), index.AggregateRisk);
        private double[] centre = [];

        public void Add(int economy, long date, double[] row, double[]? last)
        {
            if (centre.Length == 0) centre = [.. row];
            double[] sums = groups.Sums(economy, date);
            sums[Rows]++;
            if (last is not null) sums[Pairs]++;
            for (int i = 0; i < row.Length; i++)
            {
                double now = row[i] - centre[i];
                sums[At(i, Sum)] += now;
                for (int j = i; j < Math.Min(row.Length, i + Reach(names)); j++)
                    sums[Product(i, j)] += now * (row[j] - centre[j]);
                if (last is null) continue;
                double before = last[i] - centre[i];
                sums[At(i, Now)] += now;
                sums[At(i, Before)] += before;
                sums[At(i, NowSquared)] += now * now;
                sums[At(i, BeforeSquared)] += before * before;
                sums[At(i, Lagged)] += now * before;
            }
        }

        public IEnumerable<Moment> Moments()
        {
            List<(string, Func<double[], double>)> own = [], joint = [];
            foreach (int i in Enumerable.Range(0, centre.Length))
            {
                double Mean(double[] sums) => centre[i] + sums[At(i, Sum)] / sums[Rows];
                own.Add(($"mean_{names[i]}", Mean));
                own.Add(($"sd_{names[i]}", sums => Spread(i, Covariance(sums, i, i))));
                if (index.Moments?.Values.Contains(new(MomentKind.Variation, names[i])) == true)
                    own.Add(($"cv_{names[i]}", sums => Spread(i, Covariance(sums, i, i)) / Mean(sums)));
                own.Add(($"autocorr_{names[i]}", sums => Autocorrelation(sums, i)));
                foreach (int j in Enumerable.Range(i + 1, Math.Min(centre.Length - i, Reach(names)) - 1))
                {
                    joint.Add(($"corr_{names[i]}_{names[j]}",
                        sums => Correlation(
                            Covariance(sums, i, j), Spread(i, Covariance(sums, i, i)), Spread(j, Covariance(sums, j, j)))));
                }
            }
            return groups.Estimate([.. own, .. joint]);
        }

        private double Autocorrelation(double[] sums, int i)
        {
            return Correlation(
                Moment(Lagged, Now, Before),
                Spread(i, Moment(NowSquared, Now, Now)),
                Spread(i, Moment(BeforeSquared, Before, Before)));

            double Moment(int product, int left, int right) =>
                (sums[At(i, product)] - sums[At(i, left)] * sums[At(i, right)] / sums[Pairs]) / sums[Pairs];
        }

        private double Covariance(double[] sums, int i, int j) =>
            (sums[Product(i, j)] - sums[At(i, Sum)] * sums[At(j, Sum)] / sums[Rows]) / sums[Rows];

        // A series that varies by rounding alone is constant, and has no correlations.
        private double Spread(int i, double variance) =>
            variance < 1e-22 * (0.01 + centre[i] * centre[i]) ? 0 : Math.Sqrt(variance);

        private static double Correlation(double covariance, double left, double right) =>
            left * right > 0 ? Math.Clamp(covariance / (left * right), -1, 1) : double.NaN;

        private static int At(int series, int sum) => Header + series * Width + sum;

        private int Product(int i, int j) => Header + names.Length * Width + i * Reach(names) + j - i;

        // How many series, from itself on, each one is multiplied by.
        private static int Reach(string[] names) => names.Length > MostCorrelated ? 1 : names.Length;
    }
}
