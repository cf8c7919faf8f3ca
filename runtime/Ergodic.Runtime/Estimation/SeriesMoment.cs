namespace Ergodic.Runtime;

/// <summary>Observations at even intervals: for each unit, each series by date.</summary>
internal sealed record Observations(double[][][] Units, double Every);

/// <summary>A statistic of one or two series, or of their growth rates, under the name that a simulation gives it.</summary>
internal sealed record SeriesMoment(
    string Name, string Statistic, (int Series, bool Growth) First, (int Series, bool Growth) Second)
{
    private const int MostCorrelated = 40;

    /// <summary>Every moment of some series, by name.</summary>
    public static Dictionary<string, SeriesMoment> All(IReadOnlyList<string> series)
    {
        (string Name, (int, bool) Term)[] terms =
            [.. series.Select((name, i) => (name, (i, false))), .. series.Select((name, i) => ($"growth_{name}", (i, true)))];
        IEnumerable<SeriesMoment> own =
            from statistic in new[] { "mean", "sd", "autocorr", "cv" }
            from x in terms
            select new SeriesMoment($"{statistic}_{x.Name}", statistic, x.Term, x.Term);
        IEnumerable<SeriesMoment> joint =
            from x in terms.Where(_ => series.Count <= MostCorrelated)
            from y in terms.Where(other => other.Name != x.Name)
            select new SeriesMoment($"corr_{x.Name}_{y.Name}", "corr", x.Term, y.Term);
        return own.Concat(joint).DistinctBy(moment => moment.Name).ToDictionary(moment => moment.Name);
    }

    /// <summary>
    /// The moment over all units and dates, and by unit and date each observation's share of its sampling error. The shares
    /// are the influence function over the count, so their long-run variance is the moment's.
    /// </summary>
    public (double Value, double[][] Shares) Measure(Observations data)
    {
        int lag = Statistic == "autocorr" ? 1 : 0, first = Math.Max(First.Growth ? 1 : 0, (Second.Growth ? 1 : 0) + lag);
        double[][] Values((int Series, bool Growth) term, int back) => [.. data.Units.Select(unit =>
        {
            double[] x = unit[term.Series];
            var values = new double[Math.Max(x.Length - first, 0)];
            for (int i = 0, t = first - back; i < values.Length; i++, t++)
                values[i] = !term.Growth ? x[t] : x[t] > 0 && x[t - 1] > 0 ? Math.Log(x[t] / x[t - 1]) / data.Every : double.NaN;
            return values;
        })];

        (double[][] left, double[][] right) = (Values(First, 0), Values(Second, lag));
        double count = left.Sum(unit => unit.Length);
        double Mean(Func<double, double, double> of)
        {
            double sum = 0;
            for (int unit = 0; unit < left.Length; unit++)
                for (int t = 0; t < left[unit].Length; t++) sum += of(left[unit][t], right[unit][t]);
            return sum / count;
        }

        (double m, double n) = (Mean((x, _) => x), Mean((_, y) => y));
        (double s, double u) = (Math.Sqrt(Mean((x, _) => (x - m) * (x - m))), Math.Sqrt(Mean((_, y) => (y - n) * (y - n))));
        double r = Mean((x, y) => (x - m) * (y - n)) / (s * u);
        double Spread(double x) => s == 0 ? 0 : ((x - m) * (x - m) - s * s) / (2 * s);
        (double Value, Func<double, double, double> Influence) own = Statistic switch
        {
            "mean" => (m, (x, _) => x - m),
            "sd" => (s, (x, _) => Spread(x)),
            "cv" => (s / m, (x, _) => (Spread(x) - s / m * (x - m)) / m),
            _ => (r, (x, y) => (x - m) * (y - n) / (s * u) - r * ((x - m) * (x - m) / (s * s) + (y - n) * (y - n) / (u * u)) / 2),
        };
        return (own.Value, [.. data.Units.Select((unit, i) =>
        {
            var shares = new double[unit[0].Length];
            for (int t = first; t < shares.Length; t++)
                shares[t] = own.Influence(left[i][t - first], right[i][t - first]) / count;
            return shares;
        })]);
    }
}
