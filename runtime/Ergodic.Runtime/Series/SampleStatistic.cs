using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>Some variables' observations, each with its share of the weight.</summary>
internal sealed record WeightedColumns(double[][] Columns, double[] Shares)
{
    public double Mean(Func<int, double> of)
    {
        double sum = 0;
        for (int i = 0; i < Shares.Length; i++) sum += Shares[i] * of(i);
        return sum;
    }

    /// <summary>A variable's mean, its deviations from that, and its standard deviation.</summary>
    public (double Mean, double[] Deviations, double Sd) Centred(int column)
    {
        // Measured from its first value, a constant has no deviations at all.
        double[] x = Columns[column];
        double mean = x[0] + Mean(i => x[i] - x[0]);
        double[] deviations = Array.ConvertAll(x, value => value - mean);
        return (mean, deviations, Math.Sqrt(Mean(i => deviations[i] * deviations[i])));
    }
}

/// <summary>A statistic of a weighted sample, with its influence function by the delta method.</summary>
internal abstract record SampleStatistic
{
    /// <summary>The statistic, and its influence function at each observation.</summary>
    public abstract (double Value, Func<int, double> Influence) Of(WeightedColumns sample);

    /// <summary>
    /// The statistic on a scale on which its sampling distribution is nearer to a normal one, and the derivative of
    /// that scale.
    /// </summary>
    public virtual (double Value, double Derivative) Stabilised(double value) => (value, 1);

    protected static (double Value, double Derivative) InLogarithms(double value)
    {
        const double Least = 1e-30;
        return (Math.Log(Math.Max(value, Least)), 1 / Math.Max(value, Least));
    }

    protected static double InfluenceOnSd(double deviation, double sd) =>
        sd == 0 ? 0 : (deviation * deviation - sd * sd) / (2 * sd);
}

internal sealed record SampleMean : SampleStatistic
{
    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        (double mean, double[] deviations, _) = sample.Centred(0);
        return (mean, i => deviations[i]);
    }
}

internal sealed record StandardDeviation : SampleStatistic
{
    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        (_, double[] deviations, double sd) = sample.Centred(0);
        return (sd, i => InfluenceOnSd(deviations[i], sd));
    }

    public override (double, double) Stabilised(double value) => InLogarithms(value);
}

internal sealed record CoefficientOfVariation : SampleStatistic
{
    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        (double mean, double[] deviations, double sd) = sample.Centred(0);
        return (sd / mean, i => (InfluenceOnSd(deviations[i], sd) - sd / mean * deviations[i]) / mean);
    }
}

internal sealed record RatioOfSds : SampleStatistic
{
    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        (_, double[] x, double sdX) = sample.Centred(0);
        (_, double[] y, double sdY) = sample.Centred(1);
        return (sdX / sdY, i => (InfluenceOnSd(x[i], sdX) - sdX / sdY * InfluenceOnSd(y[i], sdY)) / sdY);
    }

    public override (double, double) Stabilised(double value) => InLogarithms(value);
}

internal record Correlation : SampleStatistic
{
    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        (_, double[] x, double sdX) = sample.Centred(0);
        (_, double[] y, double sdY) = sample.Centred(1);
        double correlation = sample.Mean(i => x[i] * y[i]) / (sdX * sdY);
        return (correlation, Influence);

        double Influence(int i)
        {
            (double scoreX, double scoreY) = (x[i] / sdX, y[i] / sdY);
            return scoreX * scoreY - correlation * (scoreX * scoreX + scoreY * scoreY) / 2;
        }
    }
}

/// <summary>
/// It is stabilised by Fisher's z. Other correlations are not, since a model with few shocks makes them exactly 1.
/// </summary>
internal sealed record Autocorrelation : Correlation
{
    public override (double, double) Stabilised(double value)
    {
        const double Most = 1 - 1e-12;
        double correlation = Math.Clamp(value, -Most, Most);
        return (Math.Atanh(correlation), 1 / (1 - correlation * correlation));
    }
}

/// <summary>A quantile, linear between observations. With equal weights it is NumPy's and R's default.</summary>
internal sealed record Quantile(double Probability) : SampleStatistic
{
    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        double[] x = sample.Columns[0], sorted = [.. x], shares = [.. sample.Shares];
        Array.Sort(sorted, shares);

        // Each observation stands at the middle of its share of the weight.
        var places = new double[x.Length];
        for (int i = 1; i < x.Length; i++) places[i] = places[i - 1] + (shares[i - 1] + shares[i]) / 2;
        double quantile = At(Probability);

        // The sparsity is the reciprocal of the density there.
        double bandwidth = HallSheatherBandwidth(observations: 1 / shares.Sum(share => share * share));
        (double low, double high) = (Math.Max(Probability - bandwidth, 0), Math.Min(Probability + bandwidth, 1));
        double sparsity = (At(high) - At(low)) / (high - low);
        double below = sample.Mean(i => x[i] <= quantile ? 1 : 0);
        return (quantile, i => sparsity * (below - (x[i] <= quantile ? 1 : 0)));

        double At(double probability)
        {
            double place = probability * places[^1];
            int found = Array.BinarySearch(places, place);
            if (found >= 0) return sorted[found];
            (int before, int after) = (~found - 1, ~found);
            double part = (place - places[before]) / (places[after] - places[before]);
            return sorted[before] + part * (sorted[after] - sorted[before]);
        }
    }

    private double HallSheatherBandwidth(double observations)
    {
        double z = Normal.InvCDF(0, 1, Probability), density = Normal.PDF(0, 1, z);
        return Math.Cbrt(1.96 * 1.96 * 1.5 * density * density / (2 * z * z + 1) / observations);
    }
}

/// <summary>
/// The coefficient on the second variable, in a least-squares regression of the first on a constant and all the others.
/// </summary>
internal sealed record RegressionSlope : SampleStatistic
{
    // Regressors are collinear if the others explain all but this share of the variance of one.
    private const double Collinear = 1e-12;

    public override (double, Func<int, double>) Of(WeightedColumns sample)
    {
        // By Frisch, Waugh and Lovell, it is the simple regression of what the controls leave of each.
        Vector<double> shares = Vector<double>.Build.Dense(sample.Shares);
        List<Vector<double>> controls = [];
        foreach (int control in Enumerable.Range(2, sample.Columns.Length - 2))
            if (Partial(control) is { } left) controls.Add(left);
        if (Partial(1) is not { } x) return (double.NaN, _ => 0);
        Vector<double> y = Partial(0) ?? 0 * x;

        double variance = Covariance(x, x), slope = Covariance(x, y) / variance;
        return (slope, i => x[i] * (y[i] - slope * x[i]) / variance);

        double Covariance(Vector<double> a, Vector<double> b) => a.PointwiseMultiply(b) * shares;

        // A variable less its regression on the controls so far, or null if that leaves nothing.
        Vector<double>? Partial(int column)
        {
            (_, double[] deviations, double sd) = sample.Centred(column);
            Vector<double> left = Vector<double>.Build.Dense(deviations);
            foreach (Vector<double> z in controls) left -= Covariance(left, z) / Covariance(z, z) * z;
            return Covariance(left, left) > Collinear * sd * sd ? left : null;
        }
    }
}
