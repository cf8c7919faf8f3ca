using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace Ergodic.Runtime;

/// <summary>Covariance matrices of moments, and what is done where they are singular or nearly so.</summary>
internal static class Covariances
{
    // An eigenvalue of the moments' correlation matrix below this belongs to a moment that repeats others.
    private const double Repeated = 1e-9;

    // One below this belongs to a combination whose sampling error is under a twentieth of its moments'. The errors of
    // the step and of the solution, which no covariance holds, may be far larger than that.
    private const double NearlySingular = 2.5e-3;

    public static Vector<double> Mean(Matrix<double> rows) => rows.ColumnSums() / rows.RowCount;

    /// <summary>The sample covariance of two or more rows.</summary>
    public static Matrix<double> OfRows(Matrix<double> rows)
    {
        Vector<double> mean = Mean(rows);
        Matrix<double> centred = rows.MapIndexed((_, column, value) => value - mean[column], Zeros.Include);
        return centred.TransposeThisAndMultiply(centred) / (rows.RowCount - 1);
    }

    /// <summary>
    /// A matrix that makes the gaps uncorrelated with unit variance, from the eigenvectors of their correlations.
    /// Moments that repeat others lose their rows.
    /// </summary>
    public static Matrix<double> Whitening(Matrix<double> covariance)
    {
        Vector<double> errors = Errors(covariance);
        Evd<double> eigen = Decompose(covariance, errors);
        IEnumerable<Vector<double>> rows = Enumerable.Range(0, covariance.RowCount)
            .Where(i => eigen.D[i, i] > Repeated)
            .Select(i => eigen.EigenVectors.Column(i).PointwiseDivide(errors) / Math.Sqrt(eigen.D[i, i]));
        return Matrix<double>.Build.DenseOfRowVectors(rows);
    }

    /// <summary>The moments that almost repeat each other, in the combination that varies least, or none.</summary>
    public static int[] NearlyCollinear(Matrix<double> covariance)
    {
        const double LeastLoading = 0.2;
        Evd<double> eigen = Decompose(covariance, Errors(covariance));
        int[] moments = [.. Enumerable.Range(0, covariance.RowCount)];
        int[] small = [.. moments.Where(i => eigen.D[i, i] is > Repeated and < NearlySingular)];
        if (small.Length == 0) return [];
        Vector<double> loadings = eigen.EigenVectors.Column(small.MinBy(i => eigen.D[i, i])).PointwiseAbs();
        return [.. moments.Where(i => loadings[i] > LeastLoading * loadings.Maximum())];
    }

    /// <summary>
    /// A covariance in which no combination is nearly singular, since such ones are given more variance.
    /// </summary>
    public static Matrix<double> Floored(Matrix<double> covariance) => NearlyCollinear(covariance).Length == 0
        ? covariance
        : WithEigenvalues(
            covariance, Errors(covariance), value => value > Repeated ? Math.Max(value, NearlySingular) : 0);

    /// <summary>
    /// A difference of covariances without the negative eigenvalues that noise leaves, in some units.
    /// </summary>
    public static Matrix<double> PositivePart(Matrix<double> difference, Vector<double> units) =>
        WithEigenvalues(difference, units.Map(unit => unit > 0 ? unit : 1, Zeros.Include), value => Math.Max(value, 0));

    private static Vector<double> Errors(Matrix<double> covariance) => covariance.Diagonal().PointwiseSqrt();

    private static Evd<double> Decompose(Matrix<double> matrix, Vector<double> units) =>
        matrix.PointwiseDivide(units.OuterProduct(units)).Evd(Symmetricity.Symmetric);

    private static Matrix<double> WithEigenvalues(Matrix<double> matrix, Vector<double> units, Func<double, double> map)
    {
        Evd<double> eigen = Decompose(matrix, units);
        var values = Matrix<double>.Build.DenseOfDiagonalVector(eigen.D.Diagonal().Map(map));
        return (eigen.EigenVectors * values).TransposeAndMultiply(eigen.EigenVectors)
            .PointwiseMultiply(units.OuterProduct(units));
    }
}
