using System.Runtime.CompilerServices;

namespace Ergodic.Runtime;

/// <summary>The statistics of one variable across the agents of one economy at one date.</summary>
internal sealed class CrossSection
{
    /// <summary>The statistics, in order. A discrete variable has only the first.</summary>
    public static readonly string[] Names =
        ["mean", "sd", "p10", "p25", "p50", "p75", "p90", "p99", "gini", "top10", "top1"];

    // Insertion sort is slow on a bucket with more values than this.
    private const int CrowdedBucket = 32;

    private static readonly double[] Quantiles = [0.1, 0.25, 0.5, 0.75, 0.9, 0.99], TopShares = [0.1, 0.01];

    private double[] sorted = [];
    private int[] ends = [];

    /// <summary>
    /// Adds each statistic to its sum. The Gini coefficient and the shares are NaN unless the mean is positive.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(Span<double> sums, ReadOnlySpan<double> values)
    {
        int n = values.Length;
        double total = 0, squares = 0, rankWeighted = 0;
        foreach (double value in values) total += value;
        sums[0] += total / n;
        if (sums.Length == 1) return;

        ReadOnlySpan<double> x = Sort(values);
        double mean = total / n;
        for (int i = 0; i < n; i++)
        {
            squares += (x[i] - mean) * (x[i] - mean);
            rankWeighted += (2.0 * i + 1 - n) * x[i];
        }
        if (total <= 0) total = double.NaN;

        int next = 1;
        sums[next++] += Math.Sqrt(squares / (n - 1));
        foreach (double quantile in Quantiles) sums[next++] += Quantile(x, quantile);
        double gini = rankWeighted / (n * total);
        sums[next++] += gini;
        foreach (double top in TopShares)
        {
            // The agent at the threshold counts in part.
            int whole = (int)(top * n);
            double held = (top * n - whole) * x[n - whole - 1];
            foreach (double value in x[(n - whole)..]) held += value;
            sums[next++] += held / total;
        }
    }

    /// <summary>A quantile of sorted values, linear between them.</summary>
    public static double Quantile(ReadOnlySpan<double> sorted, double share)
    {
        double place = share * (sorted.Length - 1);
        int below = (int)place;
        int above = Math.Min(below + 1, sorted.Length - 1);
        return sorted[below] + (place - below) * (sorted[above] - sorted[below]);
    }

    // Bucket sort: dealing the values into even buckets leaves only short runs to sort, which is several times faster.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Span<double> Sort(ReadOnlySpan<double> values)
    {
        int n = values.Length, buckets = n;
        if (sorted.Length < n) (sorted, ends) = (new double[n], new int[buckets + 1]);
        double low = values[0], high = low;
        foreach (double value in values) (low, high) = (double.MinNative(low, value), double.MaxNative(high, value));
        double scale = high > low ? buckets / (high - low) : 0;

        Array.Clear(ends, 0, buckets + 1);
        foreach (double value in values) ends[Bucket(value) + 1]++;
        for (int bucket = 1; bucket < buckets; bucket++) ends[bucket] += ends[bucket - 1];
        foreach (double value in values) sorted[ends[Bucket(value)]++] = value;

        // Crowded buckets are sorted by themselves. One pass of insertion then finishes all the others.
        Span<double> x = sorted.AsSpan(0, n);
        for (int bucket = 0, start = 0; bucket < buckets; start = ends[bucket++])
            if (ends[bucket] - start > CrowdedBucket) x[start..ends[bucket]].Sort();
        for (int i = 1; i < n; i++)
        {
            (double value, int at) = (x[i], i);
            for (; at > 0 && x[at - 1] > value; at--) x[at] = x[at - 1];
            x[at] = value;
        }
        return x;

        int Bucket(double value) =>
            (int)Math.Min((uint)double.ConvertToIntegerNative<int>((value - low) * scale), (uint)buckets - 1);
    }
}
