using TorchSharp;

namespace Ergodic.Training;

/// <summary>Damped Gauss-Newton steps on a sum of squares.</summary>
internal sealed class LevenbergMarquardt(IReadOnlyList<torch.Tensor> weights, SolverContext context)
{
    // Samples are shared among a fixed number of lanes, so that threads cannot change the rounding.
    private const int Lanes = 4, Panels = 6, Tries = 8;
    private const double OutlierSize = 8, SingularSteepness = 30;

    /// <summary>
    /// Whether the loss is a pseudo-Huber one: squares for ordinary residuals, and less for the few that would otherwise decide
    /// everything. A sample so near a singularity that its residual is far steeper than the others' then sits out the step,
    /// since no step of useful length would follow its linearisation.
    /// </summary>
    public bool IsRobust { get; init; }

    /// <summary>
    /// The share of the mean curvature that is added to every direction. It is all the state that a checkpoint needs.
    /// </summary>
    public double Damping { get; set; } = 1e-3;

    private double LeastDamping => IsRobust ? 1e-13 : 1e-15;

    /// <summary>One step, kept only if it lowers the loss. Returns the root mean square of the residuals before it.</summary>
    public double Step(IReadOnlyList<LossTerm> terms)
    {
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        torch.Tensor[] lanes = Rows(terms, weights, withGradient: true);
        torch.Tensor residuals = torch.cat([.. lanes.Select(lane => lane.select(1, 0))]);
        double size = residuals.square().mean().sqrt().ToDouble();
        if (!double.IsFinite(size) || size == 0) return size;

        Func<torch.Tensor, double> loss = IsRobust ? Soften(lanes, residuals) : errors => errors.square().sum().ToDouble();
        (torch.Tensor curvature, torch.Tensor gradient) = NormalEquations(lanes);
        (torch.Tensor start, double before) = (weights.Flatten(), loss(residuals));
        for (int attempt = 0; attempt < Tries; attempt++, Damping = Math.Min(Damping * 4, 1))
        {
            if (Factor(curvature, Damping) is not { } factor) continue;
            torch.Tensor step = -gradient.cholesky_solve(factor);

            // Geodesic acceleration (Transtrum and Sethna 2012) bends the step along the narrow valleys of small residuals.
            if (!IsRobust)
            {
                const double Probe = 0.1;
                torch.Tensor bend = 2 / Probe * ((Values(terms, start + Probe * step.squeeze(1)) - residuals) / Probe
                    - torch.cat([.. lanes.Select(lane => Jacobian(lane).matmul(step).squeeze(1))]));
                torch.Tensor turn = -Projected(lanes, bend).cholesky_solve(factor);
                if (turn.norm().ToDouble() < 1.5 * step.norm().ToDouble()) step += turn / 2;
            }
            if (!(loss(Values(terms, start + step.squeeze(1))) < before)) continue;
            weights.Assign(start + step.squeeze(1));
            if (attempt == 0) Damping = Math.Max(Damping / 3, LeastDamping);
            break;
        }
        return size;
    }

    /// <summary>For each other version of the terms, the change in the weights that keeps the residuals as they are.</summary>
    public double[][] Compensations(IReadOnlyList<LossTerm> terms, IEnumerable<IReadOnlyList<LossTerm>> changed, double damping)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor[] lanes = Rows(terms, weights, withGradient: true);
        torch.Tensor start = weights.Flatten(), residuals = Values(terms, start), curvature = NormalEquations(lanes).Curvature;
        torch.Tensor? factor;
        while ((factor = Factor(curvature, damping)) is null && damping < 1) damping *= 10;
        return [.. changed.Select(other => SolverContext.Download(
            factor is null ? start * double.NaN : -Projected(lanes, Values(other, start) - residuals).cholesky_solve(factor)))];
    }

    /// <summary>The residuals of one term, and the length of each one's gradient if asked.</summary>
    public (double[] Residuals, double[] Steepness) Measure(LossTerm term, bool withGradient)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor rows = torch.cat(Rows([term], withGradient ? weights : weights.Unflatten(weights.Flatten()), withGradient));
        return (SolverContext.Download(rows.select(1, 0)), withGradient ? SolverContext.Download(Jacobian(rows).norm(1, false)) : []);
    }

    private static torch.Tensor Jacobian(torch.Tensor rows) => rows.narrow(1, 1, rows.size(1) - 1);

    private static torch.Tensor Projected(torch.Tensor[] lanes, torch.Tensor values) => torch.stack(
        lanes.Zip(values.split([.. lanes.Select(x => x.size(0))]), (lane, own) =>
            own.clone().unsqueeze(0).matmul(Jacobian(lane))))
        .sum(dim: 0).t();

    private static torch.Tensor? Factor(torch.Tensor curvature, double damping)
    {
        torch.Tensor damped = curvature.clone();
        damped.diagonal().add_(damping * curvature.diagonal().mean());
        (torch.Tensor factor, torch.Tensor fault) = torch.linalg.cholesky_ex(damped);
        return fault.ToInt32() == 0 ? factor : null;
    }

    // Weights the rows in place, and returns the loss that those weights stand for.
    private static Func<torch.Tensor, double> Soften(torch.Tensor[] lanes, torch.Tensor residuals)
    {
        torch.Tensor steepness = torch.cat([.. lanes.Select(lane => lane.norm(1, keepdim: false))]);
        double threshold = Math.Max(OutlierSize * residuals.abs().median().ToDouble(), 1e-100);
        torch.Tensor tame = steepness < SingularSteepness * steepness.median().ToDouble();
        torch.Tensor factors = ((residuals / threshold).square() + 1).pow(-0.25) * tame;
        foreach ((torch.Tensor lane, torch.Tensor own) in lanes.Zip(factors.split([.. lanes.Select(x => x.size(0))])))
            lane.mul_(own.unsqueeze(1));
        return errors => (((errors / threshold).square() + 1).sqrt() * tame).mean().ToDouble();
    }

    // One product gives both, since the residuals are the first column. Cholesky reads only its lower triangle, so little more
    // than that is computed, in panels of columns.
    private (torch.Tensor Curvature, torch.Tensor Gradient) NormalEquations(torch.Tensor[] lanes)
    {
        long size = lanes[0].size(1), panels = size < 20 * Panels ? 1 : Panels;
        torch.Tensor products = lanes[0].new_zeros(size, size);
        context.ForEach((int)panels, panel =>
        {
            (long first, long end) = (size * panel / panels, size * (panel + 1) / panels);
            torch.Tensor own = products.narrow(0, first, size - first).narrow(1, first, end - first);
            foreach (torch.Tensor rest in lanes.Select(lane => lane.narrow(1, first, size - first)))
                own.add_(rest.t().mm(rest.narrow(1, 0, end - first)));
        });
        torch.Tensor below = products.narrow(0, 1, products.size(0) - 1);
        return (Jacobian(below), below.narrow(1, 0, 1));
    }

    private torch.Tensor Values(IReadOnlyList<LossTerm> terms, torch.Tensor at) =>
        torch.cat(Rows(terms, weights.Unflatten(at), withGradient: false)).squeeze(1);

    private torch.Tensor[] Rows(IReadOnlyList<LossTerm> terms, IReadOnlyList<torch.Tensor> at, bool withGradient) => context.Map(
        Lanes, lane => torch.cat([
            torch.empty([0, withGradient ? 1 + at.Sum(x => x.numel()) : 1], at[0].dtype, at[0].device),
            .. terms.SelectMany((term, number) =>
            {
                // A small term is not worth splitting.
                long count = term.Samples[0].size(0), own = number % Lanes == lane ? count : 0;
                (long first, long end) = count < 64 * Lanes ? (0, own) : (count * lane / Lanes, count * (lane + 1) / Lanes);
                return term.Residuals.Rows(term.Samples, first, end, at, withGradient)
                    .Select(rows => term.Scale == 1 ? rows : rows.mul_(term.Scale));
            })]));
}
