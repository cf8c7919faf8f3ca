using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The moments as a polynomial in the parameters, scaled to the unit cube. Searches and profiles run on this and cost nothing.
/// Near an estimate it is corrected to have the simulation's own value and slope, so that its error does not enter the result.
/// </summary>
internal sealed class Surrogate
{
    private const int Iterations = 60;

    private readonly int[][] powers;
    private readonly Matrix<double> coefficients;
    private (Vector<double> Point, Vector<double> Gap, Matrix<double> Slopes)? correction;

    public Surrogate(int dimension, Func<IReadOnlyList<Vector<double>>, IEnumerable<Vector<double>>> moments, RandomKey key)
    {
        // Chebyshev's nodes, or in more dimensions than a grid can fill, points drawn with their density.
        int degree = dimension switch { 1 => 6, 2 => 4, <= 4 => 3, _ => 2 };
        powers = [.. Powers.UpTo(dimension, degree)];
        IEnumerable<IEnumerable<double>> angles = dimension <= 2
            ? Powers.UpTo(dimension, dimension * degree).Where(x => x.Max() <= degree)
                .Select(x => x.Select(k => (k + 0.5) / (degree + 1)))
            : Enumerable.Range(0, 2 * powers.Length).Select(i => Enumerable.Range(0, dimension).Select(j => key[i][j].Uniform));
        Vector<double>[] points =
            [.. angles.Select(x => Vector<double>.Build.DenseOfEnumerable(x.Select(a => (1 - Math.Cos(Math.PI * a)) / 2)))];
        coefficients = Matrix<double>.Build.DenseOfRowVectors(points.Select(Terms)).QR()
            .Solve(Matrix<double>.Build.DenseOfRowVectors(moments(points)));
    }

    public Vector<double> At(Vector<double> x) =>
        correction is var (point, gap, slopes) ? Terms(x) * coefficients + gap + slopes * (x - point) : Terms(x) * coefficients;

    public void Correct(Vector<double> point, Vector<double> value, Matrix<double> slopes)
    {
        correction = null;
        correction = (point, value - At(point), slopes - Slopes(point));
    }

    /// <summary>
    /// A local minimum in the cube of the squared length of root × (moments - targets). One parameter may be held.
    /// </summary>
    public (Vector<double> Point, double Objective) Minimise(
        Vector<double> x, Vector<double> targets, Matrix<double> root, int held = -1)
    {
        Vector<double> gaps = root * (At(x) - targets);
        double damping = 1e-6;
        for (int iteration = 0; iteration < Iterations && damping < 1e6; iteration++)
        {
            // A parameter on a face stays there while the gradient pushes it outward.
            Matrix<double> slopes = root * Slopes(x);
            Vector<double> gradient = gaps * slopes;
            for (int i = 0; i < x.Count; i++)
                if (i == held || (x[i] == 0 && gradient[i] > 0) || (x[i] == 1 && gradient[i] < 0)) slopes.ClearColumn(i);
            Matrix<double> curvature = slopes.TransposeThisAndMultiply(slopes);
            curvature.SetDiagonal(curvature.Diagonal() * (1 + damping) + 1e-14 * curvature.Trace() + 1e-200);
            Vector<double> trial = (x - curvature.Solve(gaps * slopes)).PointwiseMaximum(0).PointwiseMinimum(1);
            if ((trial - x).InfinityNorm() < 1e-10) break;
            Vector<double> there = root * (At(trial) - targets);
            (x, gaps, damping) = there * there < gaps * gaps
                ? (trial, there, damping / 5)
                : (x, gaps, Math.Max(10 * damping, 1e-3));
        }
        return (x, gaps * gaps);
    }

    private Matrix<double> Slopes(Vector<double> x)
    {
        Vector<double> Along(int i)
        {
            Vector<double> step = Vector<double>.Build.Dense(x.Count, j => j == i ? 1e-5 : 0);
            return (At(x + step) - At(x - step)) / 2e-5;
        }

        return Matrix<double>.Build.DenseOfColumnVectors(Enumerable.Range(0, x.Count).Select(Along));
    }

    private Vector<double> Terms(Vector<double> x) => Vector<double>.Build.Dense(
        powers.Length, k => powers[k].Select((power, i) => Math.Pow(2 * x[i] - 1, power)).Aggregate((a, b) => a * b));
}
