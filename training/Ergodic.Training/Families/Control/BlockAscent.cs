using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// One step of block coordinate ascent: improves one block's weights, with the others held fixed. A change is kept only
/// if it raises the objective on the common sample, which is the rule that makes the method monotonic (Peng, Kou and
/// Zhang 2024, equation 9).
/// </summary>
internal sealed class BlockAscent(
    Rollouts rollouts, PathBatch[] sample, KnotBlock block, Decisions decisions, double objective)
{
    // Far below Adam's usual 1e-8, since discounting makes the gradients of distant periods tiny.
    private const double AdamEpsilon = 1e-12;

    /// <summary>The best decisions so far.</summary>
    public Decisions Decisions { get; private set; } = decisions;

    /// <summary>Their mean objective on the sample.</summary>
    public double Objective { get; private set; } = objective;

    /// <summary>Tries, at every knot of the block, the weights of the knot after it.</summary>
    public void WarmStart()
    {
        if (block.End == Decisions.KnotWeights.Length) return;
        double[][] weights = [.. Decisions.KnotWeights];
        foreach (int knot in block.Knots) weights[knot] = weights[block.End];
        KeepIfBetter(Decisions with { KnotWeights = weights });
    }

    /// <summary>Steps of L-BFGS, which reads and updates the memory. That is left empty if the steps failed.</summary>
    public void Lbfgs(int steps, Preconditioner preconditioner, List<Secant> memory)
    {
        Lbfgs optimiser = new(weights => Evaluate(sample, weights), gradient => preconditioner.Apply(gradient, block))
        {
            Memory = memory,
        };
        Iterate start = Evaluate(sample, Decisions.Flatten(block)) with { Value = Objective };
        Iterate best = optimiser.Maximise(start, steps);
        (Decisions, Objective) = (Decisions.With(block, best.Weights), best.Value);
    }

    /// <summary>Steps of Adam, each on a fresh batch. The rate falls to zero over the second half of them.</summary>
    public void Adam(int steps, double rate, int batchSize, RandomKey key)
    {
        double[] start = Decisions.Flatten(block);
        using torch.Tensor weights = torch.tensor(start).clone();
        using Adam adam = new(weights, epsilon: AdamEpsilon);
        for (int step = 1; step <= steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            PathBatch fresh = rollouts.Sampler.Draw(key[step], firstPath: 0, batchSize);
            double[] gradient = Evaluate([fresh], SolverContext.Download(weights)).Gradient;
            adam.Step(weights, -torch.tensor(gradient), rate * Math.Min(2.0 * (steps + 1 - step) / steps, 1));
        }

        // If the whole move overshoots, a part of it may still gain.
        double[] end = SolverContext.Download(weights);
        double[] tenthOfTheWay = [.. start.Zip(end, (from, to) => from + (to - from) / 10)];
        KeepIfBetter(Decisions.With(block, end));
        KeepIfBetter(Decisions.With(block, tenthOfTheWay));
    }

    private void KeepIfBetter(Decisions candidate)
    {
        double candidateObjective = rollouts.Evaluate(sample, candidate).Objective;
        if (candidateObjective > Objective) (Decisions, Objective) = (candidate, candidateObjective);
    }

    private Iterate Evaluate(PathBatch[] paths, double[] weights)
    {
        PolicyEvaluation means = rollouts.Evaluate(paths, Decisions.With(block, weights), block);
        return new(weights, means.Objective, means.Gradient);
    }
}
