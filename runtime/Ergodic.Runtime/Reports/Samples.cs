namespace Ergodic.Runtime;

/// <summary>Turns many numbers into the few that a figure draws.</summary>
internal static class Samples
{
    /// <summary>Whether the finite values differ by more than rounding.</summary>
    public static bool Varies(IEnumerable<double> values) => values.Where(double.IsFinite).ToArray() is [_, ..] finite
        && finite.Max() - finite.Min() > Math.Max(1e-7 * finite.Max(Math.Abs), 1e-14);

    /// <summary>Evenly spread indices, with the first and the last among them.</summary>
    public static long[] Spread(long count, int most) => count <= most
        ? [.. Enumerable.Range(0, (int)count).Select(i => (long)i)]
        : [.. Enumerable.Range(0, most).Select(i => i * (count - 1) / (most - 1))];

    /// <summary>The middles of equal cells, which stay off the ends, where a function may have a pole.</summary>
    public static double[] Between(double low, double high, int count) =>
        [.. Enumerable.Range(0, count).Select(i => low + (i + 0.5) / count * (high - low))];

    public static double[] Sorted(IEnumerable<double> values)
    {
        double[] finite = [.. values.Where(double.IsFinite)];
        Array.Sort(finite);
        return finite;
    }

    /// <summary>Bands of percentiles around the median, from the values at each date.</summary>
    public static Chart Fan(
        Chart chart, IReadOnlyList<double> times, IEnumerable<IEnumerable<double>> dates, Curve example)
    {
        double[][] sorted = [.. dates.Select(Sorted)];
        double[] known = [.. times.Where((_, date) => sorted[date].Length > 0)];
        return chart with
        {
            Bands = [new("5 to 95%", known, At(0.05), At(0.95)), new("25 to 75%", known, At(0.25), At(0.75))],
            Curves = [new("median", known, At(0.5)), example],
        };

        double[] At(double share) => [.. sorted.Where(x => x.Length > 0).Select(x => CrossSection.Quantile(x, share))];
    }

    /// <summary>The outline of a histogram of density. It leaves out the farthest thousandth at each end.</summary>
    public static Curve Histogram(string label, IEnumerable<double> values)
    {
        double[] sorted = Sorted(values);
        if (sorted.Length == 0) return new(label, [], []);
        (double low, double high) = (sorted[sorted.Length / 1000], sorted[^(1 + sorted.Length / 1000)]);
        if (!Varies([low, high])) return new(label, [], []);

        // The Rice rule for the count of bins.
        var heights = new double[Math.Clamp((int)(2 * Math.Cbrt(sorted.Length)), 5, 60)];
        double width = (high - low) / heights.Length;
        foreach (double value in sorted.Where(x => x >= low && x <= high))
            heights[Math.Min((int)((value - low) / width), heights.Length - 1)] += 1 / (width * sorted.Length);
        return new(
            label, [.. Enumerable.Range(0, 2 * heights.Length + 2).Select(i => low + i / 2 * width)],
            [0, .. heights.SelectMany(height => new[] { height, height }), 0]);
    }

    /// <summary>
    /// The Lorenz curve in percent, labelled with its Gini coefficient. Null if there is none to see.
    /// </summary>
    public static Curve? Lorenz(string name, IEnumerable<double> values)
    {
        double[] sorted = Sorted(values), held = new double[sorted.Length + 1];
        for (int i = 0; i < sorted.Length; i++) held[i + 1] = held[i] + sorted[i];
        if (!(held[^1] > 0) || !Varies(sorted)) return null;
        double gini = 1 - (2 * held.Sum() - held[^1]) / (sorted.Length * held[^1]);
        if (gini < 0.005) return null;
        long[] ranks = Spread(held.Length, 201);
        return new(
            FormattableString.Invariant($"{name}, Gini {gini:0.000}"),
            [.. ranks.Select(rank => 100.0 * rank / sorted.Length)],
            [.. ranks.Select(rank => 100 * held[rank] / held[^1])]);
    }
}
