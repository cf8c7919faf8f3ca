using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>What the asymptotic theory of minimum distance says at an estimate.</summary>
internal sealed class Inference
{
    /// <param name="gaps">The model's moments less their targets.</param>
    /// <param name="slopes">Their slopes in the parameters.</param>
    /// <param name="covariance">Their covariance.</param>
    /// <param name="root">A matrix R for which the weights are R'R.</param>
    public Inference(Vector<double> gaps, Matrix<double> slopes, Matrix<double> covariance, Matrix<double> root)
    {
        // A direction with no slope at all then gets a huge error, where a pseudo-inverse would give it none.
        Matrix<double> weighted = root * slopes, curvature = weighted.TransposeThisAndMultiply(weighted);
        var svd = weighted.Svd();
        Matrix<double> reciprocals = Matrix<double>.Build.Dense(
            slopes.ColumnCount, root.RowCount, (i, j) => i == j ? 1 / Math.Max(svd.S[i], 1e-12 * svd.S[0] + 1e-150) : 0);
        Sensitivity = svd.VT.Transpose() * reciprocals * svd.U.Transpose() * root;
        Errors = (Sensitivity * covariance).TransposeAndMultiply(Sensitivity).Diagonal().PointwiseAbs().PointwiseSqrt();
        Matrix<double> left = Matrix<double>.Build.DenseIdentity(gaps.Count) - slopes * Sensitivity;
        GapErrors = (left * covariance).TransposeAndMultiply(left).Diagonal().PointwiseAbs().PointwiseSqrt();
        if (covariance.Diagonal().Minimum() <= 0 || curvature.Trace() == 0) return;

        // The least value that the optimally weighted objective would take near here, which makes J valid under any weights.
        Matrix<double> white = Whitening(covariance), directions = white * slopes;
        int freedom = white.RowCount - slopes.ColumnCount;
        if (freedom <= 0) return;
        Vector<double> unexplained = white * gaps - directions * (directions.PseudoInverse() * (white * gaps));
        double statistic = unexplained * unexplained;
        Test = new(statistic, freedom, SpecialFunctions.GammaUpperRegularized(freedom / 2.0, statistic / 2));
    }

    /// <summary>The change in each parameter for a unit of each target (Andrews, Gentzkow and Shapiro 2017).</summary>
    public Matrix<double> Sensitivity { get; }

    public Vector<double> Errors { get; }

    /// <summary>The standard error of each gap, once the parameters have been fitted.</summary>
    public Vector<double> GapErrors { get; }

    public JTest? Test { get; }

    /// <summary>
    /// A matrix that makes the gaps independent with unit variance. Moments that repeat others lose their rows.
    /// </summary>
    public static Matrix<double> Whitening(Matrix<double> covariance)
    {
        Matrix<double> scale = Matrix<double>.Build.DenseOfDiagonalVector(covariance.Diagonal().PointwisePower(-0.5));
        var axes = (scale * covariance * scale).Evd(Symmetricity.Symmetric);
        return Matrix<double>.Build.DenseOfRowVectors(axes.EigenVectors.EnumerateColumns().Zip(axes.D.Diagonal())
            .Where(x => x.Second > 1e-9).Select(x => x.First / Math.Sqrt(x.Second))) * scale;
    }
}
