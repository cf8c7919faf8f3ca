using Ergodic.Runtime;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace Ergodic.Training;

/// <summary>
/// Chooses the next start of an estimation in the unit cube, by Bayesian optimisation (Fan et al. 2025, section 4.3.2).
/// A Gaussian process is fitted to the scores of earlier starts, and ranks random candidates by expected improvement.
/// </summary>
internal static class StartSearch
{
    private const int Candidates = 500;

    // The variance of the noise in a standardised score.
    private const double NoiseVariance = 1e-3;

    // Keeps a standard deviation or a variance from being zero.
    private const double Tiny = 1e-12;

    private static readonly double[] LengthScales = [0.1, 0.2, 0.4, 0.8];

    /// <summary>Random points, best first if there are scores to learn from. A lower score is better.</summary>
    public static IEnumerable<double[]> Proposals(
        int dimension, IReadOnlyList<(double[] Start, double Score)> tried, RandomKey key)
    {
        double[] Candidate(int i) => [.. Enumerable.Range(0, dimension).Select(axis => key[i][axis].Uniform)];
        IEnumerable<double[]> candidates = Enumerable.Range(0, Candidates).Select(Candidate);
        return tried.Count < 2 ? candidates : candidates.OrderByDescending(ExpectedImprovement(tried));
    }

    private static Func<double[], double> ExpectedImprovement(IReadOnlyList<(double[] Start, double Score)> tried)
    {
        double[][] starts = [.. tried.Select(trial => trial.Start)];
        Vector<double> scores = Vector<double>.Build.DenseOfEnumerable(tried.Select(trial => trial.Score));
        scores -= scores.Average();
        scores /= Math.Max(scores.L2Norm() / Math.Sqrt(scores.Count), Tiny);

        // The length scale is the likeliest of a few. The deviance is minus twice the log likelihood, less a constant.
        double Deviance(Cholesky<double> factor) => scores * factor.Solve(scores) + factor.DeterminantLn;
        double lengthScale = LengthScales.MinBy(scale => Deviance(Covariance(starts, scale)));
        Cholesky<double> covariance = Covariance(starts, lengthScale);

        return point =>
        {
            Vector<double> withStarts =
                Vector<double>.Build.DenseOfEnumerable(starts.Select(start => Matern(start, point, lengthScale)));
            Vector<double> weights = covariance.Solve(withStarts);
            double posteriorMean = weights * scores;
            double posteriorDeviation = Math.Sqrt(Math.Max(1 - weights * withStarts, Tiny));

            double improvement = scores.Minimum() - posteriorMean;
            double standardised = improvement / posteriorDeviation;
            return improvement * Normal.CDF(0, 1, standardised) + posteriorDeviation * Normal.PDF(0, 1, standardised);
        };
    }

    // The covariance of the scores at the starts, factored.
    private static Cholesky<double> Covariance(double[][] starts, double lengthScale)
    {
        double Entry(int i, int j) => Matern(starts[i], starts[j], lengthScale) + (i == j ? NoiseVariance : 0);
        return Matrix<double>.Build.Dense(starts.Length, starts.Length, Entry).Cholesky();
    }

    // The Matérn kernel of smoothness 5/2.
    private static double Matern(double[] a, double[] b, double lengthScale)
    {
        double squaredDistance = a.Zip(b, (x, y) => (x - y) * (x - y)).Sum();
        double r = Math.Sqrt(5 * squaredDistance) / lengthScale;
        return (1 + r + r * r / 3) * Math.Exp(-r);
    }
}
