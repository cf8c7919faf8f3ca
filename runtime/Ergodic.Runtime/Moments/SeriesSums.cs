namespace Ergodic.Runtime;

/// <summary>
/// Running sums and products of some series, from which their moments follow. They are taken about the first row (the
/// shifted-data algorithm), so that small variances survive rounding.
/// </summary>
internal sealed class SeriesSums
{
    // One flat array holds the sums, for the jackknife. It starts with the count of rows, and of rows with a lag.
    private const int Rows = 0, LaggedRows = 1, Counts = 2;

    // Then come six sums for each series. All but the first are over the rows with a lag. The products of pairs follow.
    private const int Sum = 0, Now = 1, Before = 2, NowSquared = 3, BeforeSquared = 4, NowTimesBefore = 5;
    private const int SumsPerSeries = 6;

    // The correlations of more series than this would swamp the other moments, and the memory.
    private const int MostCorrelated = 100;

    // A series is constant if its standard deviation is below 1e-11 of its size, taken to be at least 0.1.
    private const double RoundingVariance = 1e-22, LeastSquaredSize = 0.01;

    private readonly DatasetIndex index;
    private readonly string[] names;
    private readonly Jackknife groups;

    // How many series, from itself on, each one is multiplied by.
    private readonly int partners;
    private double[] shift = [];

    public SeriesSums(DatasetIndex index, string[] names)
    {
        this.index = index;
        this.names = names;
        partners = names.Length > MostCorrelated ? 1 : names.Length;
        groups = new(index, Counts + names.Length * (SumsPerSeries + partners), index.AggregateRisk);
    }

    /// <summary>Adds a row, with the same economy's row of the date before if there is one.</summary>
    public void Add(int economy, long date, double[] row, double[]? lagged)
    {
        if (shift.Length == 0) shift = [.. row];
        double[] sums = groups.Sums(economy, date);
        sums[Rows]++;
        if (lagged is not null) sums[LaggedRows]++;
        for (int i = 0; i < row.Length; i++)
        {
            double now = row[i] - shift[i];
            sums[At(i, Sum)] += now;
            for (int j = i; j < Math.Min(row.Length, i + partners); j++)
                sums[ProductAt(i, j)] += now * (row[j] - shift[j]);
            if (lagged is null) continue;

            double before = lagged[i] - shift[i];
            sums[At(i, Now)] += now;
            sums[At(i, Before)] += before;
            sums[At(i, NowSquared)] += now * now;
            sums[At(i, BeforeSquared)] += before * before;
            sums[At(i, NowTimesBefore)] += now * before;
        }
    }

    public IEnumerable<Moment> Moments()
    {
        List<(string Name, Func<double[], double> Of)> single = [], pairs = [];
        foreach (int i in Enumerable.Range(0, shift.Length))
        {
            single.Add(($"mean_{names[i]}", sums => Mean(sums, i)));
            single.Add(($"sd_{names[i]}", sums => Deviation(sums, i)));
            if (index.Moments?.Values.Contains(new(MomentKind.Variation, names[i])) == true)
                single.Add(($"cv_{names[i]}", sums => Deviation(sums, i) / Mean(sums, i)));
            single.Add(($"autocorr_{names[i]}", sums => Autocorrelation(sums, i)));

            int laterPartners = Math.Min(shift.Length - i, partners) - 1;
            foreach (int j in Enumerable.Range(i + 1, laterPartners))
                pairs.Add(($"corr_{names[i]}_{names[j]}", sums => Correlation(sums, i, j)));
        }
        return groups.Estimate([.. single, .. pairs]);
    }

    private static int At(int series, int sum) => Counts + series * SumsPerSeries + sum;

    private static double Normalised(double covariance, double leftDeviation, double rightDeviation)
    {
        double product = leftDeviation * rightDeviation;
        return product > 0 ? Math.Clamp(covariance / product, -1, 1) : double.NaN;
    }

    private int ProductAt(int i, int j) => Counts + names.Length * SumsPerSeries + i * partners + j - i;

    private double Mean(double[] sums, int i) => shift[i] + sums[At(i, Sum)] / sums[Rows];

    private double Covariance(double[] sums, int i, int j) =>
        (sums[ProductAt(i, j)] - sums[At(i, Sum)] * sums[At(j, Sum)] / sums[Rows]) / sums[Rows];

    private double Deviation(double[] sums, int i) => RootOfVariance(Covariance(sums, i, i), i);

    private double Correlation(double[] sums, int i, int j) =>
        Normalised(Covariance(sums, i, j), Deviation(sums, i), Deviation(sums, j));

    private double Autocorrelation(double[] sums, int i)
    {
        return Normalised(
            Centred(NowTimesBefore, Now, Before),
            RootOfVariance(Centred(NowSquared, Now, Now), i),
            RootOfVariance(Centred(BeforeSquared, Before, Before), i));

        double Centred(int product, int left, int right) =>
            (sums[At(i, product)] - sums[At(i, left)] * sums[At(i, right)] / sums[LaggedRows]) / sums[LaggedRows];
    }

    // A series that varies by rounding alone is constant, and has no correlations.
    private double RootOfVariance(double variance, int i) =>
        variance < RoundingVariance * (LeastSquaredSize + shift[i] * shift[i]) ? 0 : Math.Sqrt(variance);
}
