namespace Ergodic.Runtime;

/// <summary>Observations at even intervals: for each unit, each series by date.</summary>
internal sealed record Observations(double[][][] Units, double Every);

/// <summary>A moment of a sample.</summary>
/// <param name="Value">Its value over all units and dates.</param>
/// <param name="Influences">
/// By unit and date, its influence function over the count of observations. To first order these add up to its sampling
/// error, so their long-run variance is the moment's.
/// </param>
internal readonly record struct SampleMoment(double Value, double[][] Influences);

/// <summary>
/// A statistic of one or two series, or of their growth rates, under the name that a simulation gives it.
/// </summary>
internal sealed record SeriesMoment(
    string Name, string Statistic, (int Series, bool Growth) First, (int Series, bool Growth) Second)
{
    // With more series than this, there are too many correlations to list.
    private const int MostCorrelated = 40;

    /// <summary>Every moment of some series, by name.</summary>
    public static Dictionary<string, SeriesMoment> All(IReadOnlyList<string> series)
    {
        (string Name, (int Series, bool Growth) Term)[] terms =
        [
            .. series.Select((name, i) => (name, (i, false))),
            .. series.Select((name, i) => ($"growth_{name}", (i, true))),
        ];
        IEnumerable<SeriesMoment> single =
            from statistic in new[] { "mean", "sd", "autocorr", "cv" }
            from x in terms
            select new SeriesMoment($"{statistic}_{x.Name}", statistic, x.Term, x.Term);
        IEnumerable<SeriesMoment> pairs =
            from x in terms.Where(_ => series.Count <= MostCorrelated)
            from y in terms.Where(other => other.Name != x.Name)
            select new SeriesMoment($"corr_{x.Name}_{y.Name}", "corr", x.Term, y.Term);
        return single.Concat(pairs).DistinctBy(moment => moment.Name).ToDictionary(moment => moment.Name);
    }

    /// <summary>The moment, pooled over units and dates, with its influence function by the delta method.</summary>
    public SampleMoment Measure(Observations data)
    {
        // Each observation is a pair (x, y) of the first and second terms. A growth rate or a lag costs a date.
        int lag = Statistic == "autocorr" ? 1 : 0;
        int firstDate = Math.Max(First.Growth ? 1 : 0, (Second.Growth ? 1 : 0) + lag);
        double[][] xs = Values(data, First, firstDate, lag: 0), ys = Values(data, Second, firstDate, lag);
        double count = xs.Sum(unit => unit.Length);

        double meanX = Mean((x, _) => x);
        double meanY = Mean((_, y) => y);
        double sdX = Math.Sqrt(Mean((x, _) => (x - meanX) * (x - meanX)));
        double sdY = Math.Sqrt(Mean((_, y) => (y - meanY) * (y - meanY)));
        double correlation = Mean((x, y) => (x - meanX) * (y - meanY)) / (sdX * sdY);
        double variation = sdX / meanX;

        return Statistic switch
        {
            "mean" => new(meanX, Influences((x, _) => x - meanX)),
            "sd" => new(sdX, Influences((x, _) => InfluenceOnSd(x))),
            "cv" => new(variation, Influences((x, _) => (InfluenceOnSd(x) - variation * (x - meanX)) / meanX)),
            _ => new(correlation, Influences(InfluenceOnCorrelation)),
        };

        double InfluenceOnSd(double x) => sdX == 0 ? 0 : ((x - meanX) * (x - meanX) - sdX * sdX) / (2 * sdX);

        double InfluenceOnCorrelation(double x, double y)
        {
            (double dx, double dy) = (x - meanX, y - meanY);
            double squaredScores = dx * dx / (sdX * sdX) + dy * dy / (sdY * sdY);
            return dx * dy / (sdX * sdY) - correlation * squaredScores / 2;
        }

        double Mean(Func<double, double, double> of)
        {
            double sum = 0;
            for (int unit = 0; unit < xs.Length; unit++)
                for (int t = 0; t < xs[unit].Length; t++) sum += of(xs[unit][t], ys[unit][t]);
            return sum / count;
        }

        // Dates before the first pair have none.
        double[][] Influences(Func<double, double, double> of) => [.. data.Units.Select((series, unit) =>
        {
            var byDate = new double[series[0].Length];
            for (int t = firstDate; t < byDate.Length; t++)
                byDate[t] = of(xs[unit][t - firstDate], ys[unit][t - firstDate]) / count;
            return byDate;
        })];
    }

    // A term's lagged values by unit, for the dates from the first on.
    private static double[][] Values(Observations data, (int Series, bool Growth) term, int firstDate, int lag) =>
        [.. data.Units.Select(unit =>
        {
            double[] levels = unit[term.Series];
            var values = new double[Math.Max(levels.Length - firstDate, 0)];
            for (int i = 0; i < values.Length; i++)
            {
                int t = firstDate + i - lag;
                values[i] = term.Growth ? AggregateMoments.GrowthRate(levels[t - 1], levels[t], data.Every) : levels[t];
            }
            return values;
        })];
}
