using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>What leaves a covariance uncertain, when it is the model's at an estimate.</summary>
/// <param name="Spread">A covariance that is about in proportion to it.</param>
/// <param name="Derivatives">The derivative of that with respect to each parameter.</param>
/// <param name="Replicas">The replicas from which it was measured.</param>
internal sealed record CovarianceError(Matrix<double> Spread, Matrix<double>[] Derivatives, int Replicas);

/// <summary>
/// The asymptotic theory of a minimum-distance estimate: sandwich standard errors, and tests of the gaps that remain.
/// </summary>
/// <remarks>
/// With the gaps' Jacobian G, their covariance S and the weights W:
/// <code>
/// sensitivity                     Λ = (G'WG)⁻¹ G'W
/// covariance of the estimates     Λ S Λ'
/// covariance of the fitted gaps   (I - GΛ) S (I - GΛ)'
/// </code>
/// A parameter that a bound holds cannot close any gap. So the tests take it as fixed, and have one more degree of
/// freedom (Cox and Shi 2023).
/// </remarks>
internal sealed class Inference
{
    // Floors on the singular values of the weighted Jacobian: one relative to the largest, and one in case that is 0.
    private const double RelativeFloor = 1e-12, AbsoluteFloor = 1e-150;

    // A gap has no t statistic if fitting leaves it less than this share of its standard error.
    private const double LeastGapError = 1e-6;

    private readonly Vector<double> gaps;
    private readonly Matrix<double> jacobian, covariance, weightRoot, ofEstimates;

    /// <param name="gaps">The model's moments less their targets.</param>
    /// <param name="jacobian">Their derivatives with respect to the parameters.</param>
    /// <param name="covariance">Their covariance.</param>
    /// <param name="weightRoot">A matrix R for which the weights are R'R.</param>
    public Inference(Vector<double> gaps, Matrix<double> jacobian, Matrix<double> covariance, Matrix<double> weightRoot)
    {
        (this.gaps, this.jacobian, this.weightRoot) = (gaps, jacobian, weightRoot);
        this.covariance = covariance.Diagonal().Minimum() > 0 ? Covariances.Floored(covariance) : covariance;
        Sensitivity = FlooredPseudoInverse(weightRoot * jacobian) * weightRoot;
        ofEstimates = Through(Sensitivity, this.covariance);
    }

    /// <summary>The parameters that a bound holds.</summary>
    public IReadOnlyCollection<int> Held { get; init; } = [];

    public CovarianceError? CovarianceError { get; init; }

    /// <summary>The change in each parameter for a unit of each target (Andrews, Gentzkow and Shapiro 2017).</summary>
    public Matrix<double> Sensitivity { get; }

    /// <summary>The standard error of each parameter.</summary>
    public Vector<double> Errors => ofEstimates.Diagonal().PointwiseAbs().PointwiseSqrt();

    /// <summary>
    /// The same with its bias, as a root mean square. An estimate that was kept when its gaps were put on another scale
    /// is off the minimum on that scale, by Λ times the gaps.
    /// </summary>
    public Vector<double> ErrorsWithBias => CovarianceError is null || Held.Count > 0
        ? Errors
        : (Errors.PointwisePower(2) + (Sensitivity * gaps).PointwisePower(2)).PointwiseSqrt();

    // The Jacobian's columns for the parameters that can close some gap.
    private Vector<double>[] FreeColumns =>
        [.. jacobian.EnumerateColumns().Where((column, parameter) => !Held.Contains(parameter) && column.L2Norm() > 0)];

    /// <summary>
    /// Hansen's J, if there is a gap to test. It is the least value that the optimally weighted objective would take
    /// near here, so it holds under any weights.
    /// </summary>
    public JTest? Test()
    {
        bool someGapIsExact = covariance.Diagonal().Minimum() <= 0;
        if (someGapIsExact || (weightRoot * jacobian).FrobeniusNorm() == 0) return null;
        Matrix<double> whitening = Covariances.Whitening(covariance);
        int degreesOfFreedom = whitening.RowCount - FreeColumns.Length;
        if (degreesOfFreedom <= 0) return null;

        Matrix<double> toResiduals = whitening * AfterFitting(whitening);
        double statistic = Math.Pow((toResiduals * gaps).L2Norm(), 2);
        double tail = SatterthwaiteDegrees(toResiduals) is double nu
            ? SpecialFunctions.BetaRegularized(nu / 2, degreesOfFreedom / 2.0, nu / (nu + statistic))
            : SpecialFunctions.GammaUpperRegularized(degreesOfFreedom / 2.0, statistic / 2);
        return new(statistic, degreesOfFreedom, tail);
    }

    /// <summary>
    /// A gap over its standard error once the parameters are fitted, on the scale of a standard normal. Null if fitting
    /// leaves it no error.
    /// </summary>
    public double? TStatistic(int moment)
    {
        Matrix<double> toGap = AfterFitting(weightRoot).Row(moment).ToRowMatrix();
        double error = Math.Sqrt(Math.Abs(Through(toGap, covariance).Trace()));
        if (!(error > LeastGapError * Math.Sqrt(covariance[moment, moment]))) return null;
        double t = (toGap * gaps)[0] / error;
        if (SatterthwaiteDegrees(toGap) is not double nu) return t;
        double tail = SpecialFunctions.BetaRegularized(nu / 2, 0.5, nu / (nu + t * t)) / 2;
        return Math.Sign(t) * -Normal.InvCDF(0, 1, Math.Max(tail, 1e-300));
    }

    // The covariance of a linear map.
    private static Matrix<double> Through(Matrix<double> map, Matrix<double> covariance) =>
        (map * covariance).TransposeAndMultiply(map);

    // A direction in which no moment moves gets a huge error, where the usual pseudo-inverse would give it none.
    private static Matrix<double> FlooredPseudoInverse(Matrix<double> matrix)
    {
        var svd = matrix.Svd();
        double floor = RelativeFloor * svd.S[0] + AbsoluteFloor;
        Matrix<double> reciprocals = Matrix<double>.Build.Dense(
            matrix.ColumnCount, matrix.RowCount, (i, j) => i == j ? 1 / Math.Max(svd.S[i], floor) : 0);
        return svd.VT.Transpose() * reciprocals * svd.U.Transpose();
    }

    // I - GΛ, for the parameters that are free.
    private Matrix<double> AfterFitting(Matrix<double> root)
    {
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(gaps.Count);
        if (FreeColumns.Length == 0) return identity;
        Matrix<double> free = Matrix<double>.Build.DenseOfColumnVectors(FreeColumns);
        return identity - free * (root * free).PseudoInverse() * root;
    }

    // The variance of some combinations of the gaps is itself an estimate if it depends on the parameters, as that of a
    // mean does on persistence. It is then like a chi-squared with 2 / Var(log variance) degrees of freedom
    // (Satterthwaite 1946), and their tests follow Student's t and Fisher's F.
    private double? SatterthwaiteDegrees(Matrix<double> combinations)
    {
        if (CovarianceError is not { } error) return null;
        double variance = Through(combinations, error.Spread).Trace();
        Vector<double> gradient = Vector<double>.Build.Dense(jacobian.ColumnCount, i =>
            Held.Contains(i) || variance <= 0 ? 0 : Through(combinations, error.Derivatives[i]).Trace() / variance);

        // A parameter that is not identified has a huge error, but cannot leave its range, which is 1 wide.
        gradient = gradient.PointwiseDivide(Errors.PointwiseMaximum(1));
        double ofParameters = Math.Abs(gradient * ofEstimates * gradient), ofReplicas = 2.0 / (error.Replicas - 1);
        return Math.Max(2 / (ofParameters + ofReplicas), 1);
    }
}
