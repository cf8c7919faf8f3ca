using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Turns the residuals along some paths into the change that an unknown needs at each of their dates.
/// </summary>
/// <param name="lengths">The length of each step of the paths.</param>
/// <param name="extraDamping">A yearly rate that shortens every update, and does not change where they end.</param>
/// <param name="whitenedFeatures">How many of the networks' inputs, from the first, are whitened features.</param>
/// <param name="context">The backend, and the ranged parameters.</param>
internal sealed class ImplicitUpdate(
    double[] lengths, double extraDamping, int whitenedFeatures, SolverContext context)
{
    // The last date has no future to lean on, and takes one implicit step of this share of the path's duration. That
    // step is explicit in the aggregate state, and is stable only while the path before it is over three times as long.
    // Its own rate is far above the unknown's damping.
    private const double LastStepShare = 0.28;

    // The shares of a constant error, and of one that is linear in the features, that a round should remove.
    private const double ConstantGain = 0.3, LinearGain = 0.8;

    private double Duration => lengths.Sum();

    /// <summary>Solves the linearised equation backward along the paths, by implicit Euler steps.</summary>
    public torch.Tensor Errors(torch.Tensor[] systems, Unknown unknown)
    {
        double damping = unknown.Damping + extraDamping;
        (double Rate, double Carry)[] steps = [.. lengths.Select(dt => (1 / dt + damping, 1 / dt))];
        steps[^1] = (1 / (LastStepShare * Duration) + extraDamping, 0);
        return context.Backend.TorchOnly ? PathSweep.Dense(systems, steps) : PathSweep.Banded(systems, steps);
    }

    /// <summary>
    /// Over-relaxation. A round removes of a slow error only its rate of decay times the mean time that a date looks
    /// ahead. So the parts of the change that are constant, or linear in the features, are magnified to make up for it.
    /// </summary>
    public torch.Tensor OverRelaxed(torch.Tensor change, Unknown unknown, torch.Tensor inputs)
    {
        if (unknown.SlowDecay is not (double constantDecay, double linearDecay)) return change;
        double lookAhead = (0.5 + LastStepShare) * Duration;

        // What is constant for one set of parameters is a polynomial in them across a range.
        int polynomials = context.Box.Polynomials(3).Length;
        torch.Tensor constant = change.mean();
        if (polynomials > 0) constant += Projection(change, inputs.narrow(1, -polynomials, polynomials));
        torch.Tensor relaxed = change + Math.Max(ConstantGain / (constantDecay * lookAhead) - 1, 0) * constant;

        if (linearDecay * lookAhead >= LinearGain) return relaxed;
        torch.Tensor linear = Projection(change, inputs.narrow(1, 0, whitenedFeatures));
        return relaxed + (LinearGain / (linearDecay * lookAhead) - 1) * linear;
    }

    // The part of the change, averaged over the nodes, that some regressors explain beyond its mean.
    private static torch.Tensor Projection(torch.Tensor change, torch.Tensor regressors)
    {
        torch.Tensor centred = regressors - regressors.mean([0]);
        return centred.matmul(LeastSquares.Fit(centred, change.mean([1], keepdim: true)));
    }
}
