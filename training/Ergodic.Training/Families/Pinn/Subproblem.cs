namespace Ergodic.Training;

/// <summary>
/// A least-squares problem in some of the networks, with the others held fixed. The model's own equations make one. A
/// <see cref="NeuralDensity"/> makes a second, so that its errors cannot bend the value function.
/// </summary>
internal sealed class Subproblem(WeightBlock weights, IEnumerable<ResidualTerm> allTerms, SolverContext context)
{
    private readonly ResidualTerm[] terms = [.. allTerms.Where(term => term.Weights == weights)];

    public WeightBlock Weights => weights;

    public LevenbergMarquardt Optimiser { get; } = new(context);

    /// <summary>The loss at one round's training points, with the inputs and held weights as they stand.</summary>
    public CollocationLoss Loss(int round) =>
        new([.. terms.Select(term => term.AtTrainingPoints(round))], weights.Trained, context);

    /// <summary>Some steps of Levenberg-Marquardt on that loss, starting from some damping.</summary>
    public void Improve(int round, int steps, double damping)
    {
        Optimiser.Damping = damping;
        CollocationLoss loss = Loss(round);
        for (int step = 0; step < steps; step++) loss.Improve(Optimiser);
    }
}
