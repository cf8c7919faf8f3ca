using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Levenberg and Marquardt's method for a sum of squares. A step solves (J'J + λ I) step = -J'r. It is kept if it
/// lowers the loss, and the damping λ then falls; otherwise λ rises and the step is tried again.
/// </summary>
internal sealed class LevenbergMarquardt(SolverContext context)
{
    private const int MostTries = 8;
    private const double DampingRise = 4, DampingFall = 3;

    // In the robust loss, these are multiples of the median residual and of the median norm of a row.
    private const double HuberThreshold = 8, SingularRowNorm = 30;

    /// <summary>
    /// Whether the loss is the pseudo-Huber one, by iterated reweighting: squares for ordinary residuals, and less for
    /// the few that would otherwise decide everything. A sample whose gradient is far larger than the others' is near
    /// a singularity, where no step of useful length follows its linearisation, and so it is left out of the step.
    /// </summary>
    public bool IsRobust { get; set; }

    /// <summary>λ, as a share of the mean diagonal entry of J'J. It is all the state that a checkpoint needs.</summary>
    public double Damping { get; set; } = 1e-3;

    private double LeastDamping => IsRobust ? 1e-13 : 1e-15;

    /// <summary>One step on the weights, in place. Returns the root mean square of the residuals before it.</summary>
    public double Step(ILeastSquaresProblem problem, torch.Tensor weights)
    {
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        LinearisedResiduals linearised = problem.Linearise(weights);
        torch.Tensor residuals = linearised.Residuals();
        double rootMeanSquare = residuals.square().mean().sqrt().ToDouble();
        if (!double.IsFinite(rootMeanSquare) || rootMeanSquare == 0) return rootMeanSquare;

        Func<torch.Tensor, double> loss = IsRobust ? Reweight(linearised, residuals) : SumOfSquares;
        double lossBefore = loss(residuals);
        (torch.Tensor hessian, torch.Tensor gradient) = linearised.NormalEquations(context);
        for (int attempt = 0; attempt < MostTries; attempt++, Damping = Math.Min(Damping * DampingRise, 1))
        {
            if (Cholesky(hessian, Damping) is not { } factor) continue;
            torch.Tensor step = -gradient.cholesky_solve(factor);
            if (!IsRobust) step = Accelerated(step, factor);

            torch.Tensor moved = weights + step.squeeze(1);
            if (!(loss(problem.Residuals(moved)) < lossBefore)) continue;
            weights.copy_(moved);
            if (attempt == 0) Damping = Math.Max(Damping / DampingFall, LeastDamping);
            break;
        }
        return rootMeanSquare;

        // Geodesic acceleration (Transtrum and Sethna 2012) bends a step along the narrow valley of small residuals.
        // It needs the residuals' second derivative along the step, which a finite difference gives.
        torch.Tensor Accelerated(torch.Tensor velocity, torch.Tensor factor)
        {
            const double H = 0.1, MostAcceleration = 1.5;
            torch.Tensor difference = (problem.Residuals(weights + H * velocity.squeeze(1)) - residuals) / H;
            torch.Tensor secondDerivative = 2 / H * (difference - linearised.Times(velocity));
            torch.Tensor acceleration = -linearised.TransposeTimes(secondDerivative).cholesky_solve(factor);
            bool isSmall = acceleration.norm().ToDouble() < MostAcceleration * velocity.norm().ToDouble();
            return isSmall ? velocity + acceleration / 2 : velocity;
        }
    }

    /// <summary>
    /// For each perturbed version of a problem, the change in the weights that keeps its residuals at those of the
    /// original, to first order. This is the implicit function theorem, in the sense of least squares.
    /// </summary>
    public double[][] Compensations(
        ILeastSquaresProblem problem, IEnumerable<ILeastSquaresProblem> perturbed, torch.Tensor weights, double damping)
    {
        using var scope = torch.NewDisposeScope();
        LinearisedResiduals linearised = problem.Linearise(weights);
        torch.Tensor residuals = problem.Residuals(weights);
        torch.Tensor hessian = linearised.NormalEquations(context).Hessian;
        torch.Tensor? factor;
        while ((factor = Cholesky(hessian, damping)) is null && damping < 1) damping *= 10;

        torch.Tensor Change(ILeastSquaresProblem other) => factor is null
            ? weights * double.NaN
            : -linearised.TransposeTimes(other.Residuals(weights) - residuals).cholesky_solve(factor);
        return [.. perturbed.Select(Change).Select(SolverContext.Download)];
    }

    private static double SumOfSquares(torch.Tensor residuals) => residuals.square().sum().ToDouble();

    // The factor of the damped Hessian, unless rounding has left that indefinite.
    private static torch.Tensor? Cholesky(torch.Tensor hessian, double damping)
    {
        torch.Tensor damped = hessian.clone();
        damped.diagonal().add_(damping * hessian.diagonal().mean());
        (torch.Tensor factor, torch.Tensor fault) = torch.linalg.cholesky_ex(damped);
        return fault.ToInt32() == 0 ? factor : null;
    }

    // Weights the rows in place, and returns the pseudo-Huber loss that those weights stand for.
    private static Func<torch.Tensor, double> Reweight(LinearisedResiduals linearised, torch.Tensor residuals)
    {
        // At a guess of zero, most residuals can be exactly zero, and say nothing of the others' size.
        static double Typical(torch.Tensor sizes) => sizes[sizes > 0].median().ToDouble();
        torch.Tensor rowNorms = linearised.RowNorms();
        torch.Tensor isRegular = rowNorms < SingularRowNorm * Typical(rowNorms);
        double threshold = Math.Max(HuberThreshold * Typical(residuals.abs()), 1e-100);
        linearised.ScaleRows(((residuals / threshold).square() + 1).pow(-0.25) * isRegular);
        return errors => (((errors / threshold).square() + 1).sqrt() * isRegular).mean().ToDouble();
    }
}
