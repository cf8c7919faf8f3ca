namespace Ergodic.Runtime;

/// <summary>
/// The cycle of Hodrick and Prescott (1997). The trend minimises the squared cycle over the dates that are observed,
/// plus λ times its own squared second differences. By default λ is 1600 for quarters, and goes as the fourth power of
/// the frequency (Ravn and Uhlig 2002).
/// </summary>
internal sealed record HodrickPrescottFilter(double? Lambda = null) : Transform
{
    private static readonly double[] SecondDifference = [1, -2, 1];

    public override bool LeavesNoMean => true;

    public override string Describe(double every) => $"HP filter (lambda = {LambdaAt(every):G6})";

    protected override double[] Apply(double[] series, double every)
    {
        double[] cycle = [.. series.Select(_ => double.NaN)];
        if (series.Count(double.IsFinite) < SecondDifference.Length) return cycle;

        // The filter takes out a line exactly. Doing that first keeps a large level from swamping a small cycle.
        double[] detrended = Residuals(series, first: 0, count: 1, (t, _) => t);
        Range span = Array.FindIndex(series, double.IsFinite)..(Array.FindLastIndex(series, double.IsFinite) + 1);
        double[] trend = Trend(detrended[span], LambdaAt(every));
        detrended[span].Zip(trend, (value, smooth) => value - smooth).ToArray().CopyTo(cycle, span.Start.Value);
        return cycle;
    }

    // Solves (W + λ D'D) trend = W series, where D takes second differences and W marks the observed dates, by Gaussian
    // elimination within the band. The matrix is symmetric, and band[t, k] is its entry k places right of the diagonal.
    private static double[] Trend(double[] series, double lambda)
    {
        const int Width = 3;
        int dates = series.Length;
        var band = new double[dates + Width, Width];
        var trend = new double[dates + Width];
        for (int t = 0; t < dates; t++)
        {
            if (!double.IsNaN(series[t])) (band[t, 0], trend[t]) = (1, series[t]);
        }
        for (int t = 0; t + Width <= dates; t++)
        {
            for (int i = 0; i < Width; i++)
            {
                for (int j = i; j < Width; j++)
                    band[t + i, j - i] += lambda * SecondDifference[i] * SecondDifference[j];
            }
        }

        for (int t = 0; t < dates; t++)
        {
            for (int below = 1; below < Width; below++)
            {
                double multiplier = band[t, below] / band[t, 0];
                for (int k = below; k < Width; k++) band[t + below, k - below] -= multiplier * band[t, k];
                trend[t + below] -= multiplier * trend[t];
            }
        }
        for (int t = dates - 1; t >= 0; t--)
            trend[t] = (trend[t] - band[t, 1] * trend[t + 1] - band[t, 2] * trend[t + 2]) / band[t, 0];
        return trend[..dates];
    }

    private double LambdaAt(double every) => Lambda ?? 1600 * Math.Pow(0.25 / every, 4);
}
