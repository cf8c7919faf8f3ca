using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// A surrogate model of the moments: a least-squares polynomial in the parameters, which are scaled to the unit cube.
/// Searches and profiles run on this and need no simulation. Near an estimate, a first-order additive correction gives
/// it the simulation's own value and Jacobian, so that the polynomial's error does not enter the result.
/// </summary>
internal sealed class Surrogate
{
    private const int MostIterations = 60;
    private const double DifferenceStep = 1e-5, LeastMove = 1e-10;

    // The Levenberg-Marquardt damping falls after a step that lowers the objective, and rises after one that does not.
    private const double FirstDamping = 1e-6, LeastDampingAfterFailure = 1e-3, MostDamping = 1e6;
    private const double DampingFall = 5, DampingRise = 10;

    // These keep the normal equations solvable where a column of the Jacobian is zero, or all are.
    private const double RelativeRidge = 1e-14, AbsoluteRidge = 1e-200;

    // The exponents of each term, and the terms' coefficients with a column for each moment.
    private readonly int[][] powers;
    private readonly Matrix<double> coefficients;
    private (Vector<double> Point, Vector<double> ValueGap, Matrix<double> JacobianGap)? correction;

    /// <summary>Fits the moments that a function simulates at some points.</summary>
    public Surrogate(
        int dimension, Func<IReadOnlyList<Vector<double>>, IEnumerable<Vector<double>>> moments, RandomKey key)
    {
        // The degree falls with the dimension, to keep the simulations few.
        int degree = dimension switch { 1 => 6, 2 => 4, <= 4 => 3, _ => 2 };
        powers = [.. Powers.UpTo(dimension, degree)];
        Vector<double>[] points = dimension <= 2
            ? ChebyshevGrid(dimension, degree)
            : ChebyshevDraws(dimension, count: 2 * powers.Length, key);
        Matrix<double> design = Matrix<double>.Build.DenseOfRowVectors(points.Select(Terms));
        coefficients = design.QR().Solve(Matrix<double>.Build.DenseOfRowVectors(moments(points)));
    }

    public Vector<double> At(Vector<double> x)
    {
        Vector<double> polynomial = Terms(x) * coefficients;
        return correction is var (point, valueGap, jacobianGap)
            ? polynomial + valueGap + jacobianGap * (x - point)
            : polynomial;
    }

    /// <summary>
    /// Makes the surrogate take a value and a Jacobian at a point, in place of any earlier correction.
    /// </summary>
    public void Correct(Vector<double> point, Vector<double> value, Matrix<double> jacobian)
    {
        // The gaps are from the bare polynomial.
        correction = null;
        correction = (point, value - At(point), jacobian - Jacobian(point));
    }

    /// <summary>
    /// A local minimum in the cube of the squared length of weightRoot × (moments - targets), by projected
    /// Levenberg-Marquardt from x. One parameter may be held.
    /// </summary>
    public (Vector<double> Point, double Objective) Minimise(
        Vector<double> x, Vector<double> targets, Matrix<double> weightRoot, int held = -1)
    {
        Vector<double> residual = weightRoot * (At(x) - targets);
        double damping = FirstDamping;
        for (int iteration = 0; iteration < MostIterations && damping < MostDamping; iteration++)
        {
            // A parameter on a face of the cube stays there while descent would take it outside.
            Matrix<double> jacobian = weightRoot * Jacobian(x);
            Vector<double> gradient = residual * jacobian;
            for (int i = 0; i < x.Count; i++)
            {
                bool isAtBound = (x[i] == 0 && gradient[i] > 0) || (x[i] == 1 && gradient[i] < 0);
                if (i == held || isAtBound) jacobian.ClearColumn(i);
            }

            Matrix<double> normal = jacobian.TransposeThisAndMultiply(jacobian);
            normal.SetDiagonal(normal.Diagonal() * (1 + damping) + RelativeRidge * normal.Trace() + AbsoluteRidge);
            Vector<double> step = normal.Solve(residual * jacobian);
            Vector<double> candidate = (x - step).PointwiseMaximum(0).PointwiseMinimum(1);
            if ((candidate - x).InfinityNorm() < LeastMove) break;

            Vector<double> candidateResidual = weightRoot * (At(candidate) - targets);
            if (candidateResidual * candidateResidual < residual * residual)
            {
                (x, residual) = (candidate, candidateResidual);
                damping /= DampingFall;
            }
            else
            {
                damping = Math.Max(DampingRise * damping, LeastDampingAfterFailure);
            }
        }
        return (x, residual * residual);
    }

    // The tensor product of degree + 1 Chebyshev nodes on each side.
    private static Vector<double>[] ChebyshevGrid(int dimension, int degree) =>
    [
        .. Powers.UpTo(dimension, dimension * degree)
            .Where(indices => indices.Max() <= degree)
            .Select(indices => PointAt(indices.Select(k => (k + 0.5) / (degree + 1)))),
    ];

    // In more dimensions than a grid can fill: draws with the density of Chebyshev nodes.
    private static Vector<double>[] ChebyshevDraws(int dimension, int count, RandomKey key) =>
    [
        .. Enumerable.Range(0, count)
            .Select(i => PointAt(Enumerable.Range(0, dimension).Select(j => key[i][j].Uniform))),
    ];

    // The angles are shares of a half turn.
    private static Vector<double> PointAt(IEnumerable<double> angles) =>
        Vector<double>.Build.DenseOfEnumerable(angles.Select(angle => (1 - Math.Cos(Math.PI * angle)) / 2));

    private Matrix<double> Jacobian(Vector<double> x)
    {
        return Matrix<double>.Build.DenseOfColumnVectors(Enumerable.Range(0, x.Count).Select(CentralDifference));

        Vector<double> CentralDifference(int parameter)
        {
            Vector<double> step = Vector<double>.Build.Dense(x.Count, i => i == parameter ? DifferenceStep : 0);
            return (At(x + step) - At(x - step)) / (2 * DifferenceStep);
        }
    }

    // The monomials, in coordinates that run from -1 to 1.
    private Vector<double> Terms(Vector<double> x) => Vector<double>.Build.Dense(
        powers.Length,
        term => powers[term].Select((power, i) => Math.Pow(2 * x[i] - 1, power)).Aggregate((a, b) => a * b));
}
