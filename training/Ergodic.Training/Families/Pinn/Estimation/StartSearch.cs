using Ergodic.Runtime;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Training;

/// <summary>How to choose the starts of an estimation after the first.</summary>
internal enum Search { Random, Bayes }

/// <summary>Chooses the next start in the unit cube, from how earlier ones ended (Fan et al. 2025, section 4.3.2).</summary>
internal static class StartSearch
{
    private const int Candidates = 500;
    private const double Noise = 1e-3;

    private static readonly double[] Lengths = [0.1, 0.2, 0.4, 0.8];

    /// <summary>Random points, best first if there are scores to learn from. A lower score is better.</summary>
    public static IEnumerable<double[]> Proposals(
        int dimension, IReadOnlyList<(double[] Start, double Score)> tried, RandomKey key)
    {
        IEnumerable<double[]> points = Enumerable.Range(0, Candidates)
            .Select(i => Enumerable.Range(0, dimension).Select(j => key[i][j].Uniform).ToArray());
        return tried.Count < 2 ? points : points.OrderByDescending(ExpectedImprovement(tried));
    }

    // A Gaussian process with a Matérn kernel, whose length is the likeliest of a few.
    private static Func<double[], double> ExpectedImprovement(IReadOnlyList<(double[] Start, double Score)> tried)
    {
        Vector<double> scores = Vector<double>.Build.DenseOfEnumerable(tried.Select(x => x.Score));
        scores -= scores.Average();
        scores /= Math.Max(scores.L2Norm() / Math.Sqrt(scores.Count), 1e-12);
        (double length, var factor) = Lengths
            .Select(length => (length, Matrix<double>.Build.Dense(
                tried.Count, tried.Count,
                (i, j) => Kernel(tried[i].Start, tried[j].Start, length) + (i == j ? Noise : 0)).Cholesky()))
            .MinBy(fit => scores * fit.Item2.Solve(scores) + fit.Item2.DeterminantLn);
        return point =>
        {
            Vector<double> near = Vector<double>.Build.DenseOfEnumerable(tried.Select(x => Kernel(x.Start, point, length)));
            Vector<double> weights = factor.Solve(near);
            double gain = scores.Minimum() - weights * scores, spread = Math.Sqrt(Math.Max(1 - weights * near, 1e-12));
            return gain * Normal.CDF(0, 1, gain / spread) + spread * Normal.PDF(0, 1, gain / spread);
        };
    }

    private static double Kernel(double[] a, double[] b, double length)
    {
        double distance = Math.Sqrt(5 * a.Zip(b, (x, y) => (x - y) * (x - y)).Sum()) / length;
        return (1 + distance + distance * distance / 3) * Math.Exp(-distance);
    }
}
