using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// A solution's results at nearby parameters, without solving again. By the implicit function theorem, one linear solve
/// gives the change in the weights that keeps the residuals as they are, to first order.
/// </summary>
internal static class ComparativeStatics
{
    // Just enough for the normal equations to have a Cholesky factor.
    private const double Damping = 1e-12;

    /// <summary>The results at each of some sets of parameters. The system is left as it was.</summary>
    public static double[][] ResultsAt(PinnSystem system, double[][] nearby)
    {
        using var scope = torch.NewDisposeScope();
        PinnSnapshot here = system.Snapshot;
        PinnSnapshot[] perturbed = [.. nearby.Select(parameters => here with { Parameters = parameters })];

        T MeasureAt<T>(PinnSnapshot there, Func<T> measure)
        {
            system.Snapshot = there;
            T measured = measure();
            system.Snapshot = here;
            return measured;
        }

        // A later subproblem responds to the parameters, and also to the changed weights of the earlier ones.
        foreach (Subproblem subproblem in system.Subproblems)
        {
            CollocationLoss Loss() => subproblem.Loss(here.Round);
            CollocationLoss loss = Loss();
            CollocationLoss[] perturbedLosses = [.. perturbed.Select(there => MeasureAt(there, Loss))];
            double[][] changes = subproblem.Optimiser.Compensations(loss, perturbedLosses, loss.Weights(), Damping);
            foreach ((int i, double[] change) in changes.Index())
                perturbed[i] = perturbed[i] with { Weights = subproblem.Weights.Changed(perturbed[i].Weights, change) };
        }

        return [.. perturbed.Select(there => MeasureAt(there, () =>
        {
            system.CountFirms(like: here.Firms);
            return system.Results();
        }))];
    }
}
