namespace Ergodic.Tests;

internal static class Statistics
{
    public static double Spread(IReadOnlyCollection<double> values)
    {
        double mean = values.Average();
        return Math.Sqrt(values.Sum(value => (value - mean) * (value - mean)) / (values.Count - 1));
    }

    /// <summary>The mean of independent draws is within four standard errors of the truth.</summary>
    public static void AssertMean(double truth, IEnumerable<double> draws)
    {
        double[] values = [.. draws];
        Assert.InRange((values.Average() - truth) / (Spread(values) / Math.Sqrt(values.Length)), -4, 4);
    }

    public static void AssertStandardNormal(double[] draws)
    {
        foreach ((int power, double moment) in new[] { (1, 0.0), (2, 1.0), (3, 0.0), (4, 3.0) })
            AssertMean(moment, draws.Select(x => Math.Pow(x, power)));
        (double, double)[] cumulative = [(-3, 0.001349898), (-1, 0.158655254), (0.5, 0.691462461), (2.5, 0.993790335)];
        foreach ((double cut, double chance) in cumulative)
            AssertMean(chance, draws.Select(x => x < cut ? 1.0 : 0));
    }
}
