using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The asymptotic theory of a minimum-distance estimate: sandwich standard errors, and Hansen's J test.
/// </summary>
/// <remarks>
/// With the gaps' Jacobian G, their covariance S and the weights W:
/// <code>
/// sensitivity                     Λ = (G'WG)⁻¹ G'W
/// covariance of the estimates     Λ S Λ'
/// covariance of the fitted gaps   (I - GΛ) S (I - GΛ)'
/// </code>
/// </remarks>
internal sealed class Inference
{
    // Floors on the singular values of the weighted Jacobian: one relative to the largest, and one in case that is 0.
    private const double RelativeFloor = 1e-12, AbsoluteFloor = 1e-150;

    // An eigenvalue of the moments' correlation matrix below this belongs to a moment that repeats others.
    private const double LeastEigenvalue = 1e-9;

    /// <param name="gaps">The model's moments less their targets.</param>
    /// <param name="jacobian">Their derivatives with respect to the parameters.</param>
    /// <param name="covariance">Their covariance.</param>
    /// <param name="weightRoot">A matrix R for which the weights are R'R.</param>
    public Inference(Vector<double> gaps, Matrix<double> jacobian, Matrix<double> covariance, Matrix<double> weightRoot)
    {
        Matrix<double> weighted = weightRoot * jacobian;
        Sensitivity = FlooredPseudoInverse(weighted) * weightRoot;
        Errors = StandardErrors(Sensitivity, covariance);
        GapErrors = StandardErrors(Matrix<double>.Build.DenseIdentity(gaps.Count) - jacobian * Sensitivity, covariance);

        bool someGapIsExact = covariance.Diagonal().Minimum() <= 0;
        bool nothingMoves = weighted.TransposeThisAndMultiply(weighted).Trace() == 0;
        Test = someGapIsExact || nothingMoves ? null : TestOveridentification(gaps, jacobian, covariance);
    }

    /// <summary>The change in each parameter for a unit of each target (Andrews, Gentzkow and Shapiro 2017).</summary>
    public Matrix<double> Sensitivity { get; }

    /// <summary>The standard error of each parameter.</summary>
    public Vector<double> Errors { get; }

    /// <summary>The standard error of each gap, once the parameters have been fitted.</summary>
    public Vector<double> GapErrors { get; }

    public JTest? Test { get; }

    /// <summary>
    /// A matrix that makes the gaps uncorrelated with unit variance, from the eigenvectors of their correlations.
    /// Moments that repeat others lose their rows.
    /// </summary>
    public static Matrix<double> Whitening(Matrix<double> covariance)
    {
        var standardise = Matrix<double>.Build.DenseOfDiagonalVector(covariance.Diagonal().PointwisePower(-0.5));
        var eigen = (standardise * covariance * standardise).Evd(Symmetricity.Symmetric);
        IEnumerable<Vector<double>> rows = Enumerable.Range(0, covariance.RowCount)
            .Where(i => eigen.D[i, i] > LeastEigenvalue)
            .Select(i => eigen.EigenVectors.Column(i) / Math.Sqrt(eigen.D[i, i]));
        return Matrix<double>.Build.DenseOfRowVectors(rows) * standardise;
    }

    // A direction in which no moment moves gets a huge error, where the usual pseudo-inverse would give it none.
    private static Matrix<double> FlooredPseudoInverse(Matrix<double> matrix)
    {
        var svd = matrix.Svd();
        double floor = RelativeFloor * svd.S[0] + AbsoluteFloor;
        Matrix<double> reciprocals = Matrix<double>.Build.Dense(
            matrix.ColumnCount, matrix.RowCount, (i, j) => i == j ? 1 / Math.Max(svd.S[i], floor) : 0);
        return svd.VT.Transpose() * reciprocals * svd.U.Transpose();
    }

    // Those of a linear map of the gaps.
    private static Vector<double> StandardErrors(Matrix<double> map, Matrix<double> covariance) =>
        (map * covariance).TransposeAndMultiply(map).Diagonal().PointwiseAbs().PointwiseSqrt();

    // J is the least value that the optimally weighted objective would take near here, so it holds under any weights.
    private static JTest? TestOveridentification(
        Vector<double> gaps, Matrix<double> jacobian, Matrix<double> covariance)
    {
        Matrix<double> whitening = Whitening(covariance);
        int degreesOfFreedom = whitening.RowCount - jacobian.ColumnCount;
        if (degreesOfFreedom <= 0) return null;

        Vector<double> whiteGaps = whitening * gaps;
        Matrix<double> whiteJacobian = whitening * jacobian;
        Vector<double> residual = whiteGaps - whiteJacobian * (whiteJacobian.PseudoInverse() * whiteGaps);
        double statistic = residual * residual;
        double chiSquaredTail = SpecialFunctions.GammaUpperRegularized(degreesOfFreedom / 2.0, statistic / 2);
        return new(statistic, degreesOfFreedom, chiSquaredTail);
    }
}
