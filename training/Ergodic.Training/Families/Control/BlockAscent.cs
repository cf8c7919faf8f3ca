using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Improves some rows of the decisions, with the others held fixed. A change is kept only if it raises the objective on the
/// common sample, which is the rule that makes the method monotonic (Peng, Kou and Zhang 2024, equation 9).
/// </summary>
internal sealed class BlockAscent(Rollouts rollouts, Lane[] sample, int[] rows, Decisions decisions, double value)
{
    public Decisions Decisions { get; private set; } = decisions;

    public double Value { get; private set; } = value;

    public void Try(Decisions other)
    {
        if (rollouts.Judge(sample, other, []).Value is var trial && trial > Value) (Decisions, Value) = (other, trial);
    }

    /// <summary>Steps of L-BFGS. The memory carries over to a later call on the same rows, and is empty if they failed.</summary>
    public void Lbfgs(int steps, Preconditioner preconditioner, List<Secant> memory)
    {
        Lbfgs optimiser = new(weights => Evaluate(sample, weights), x => preconditioner.Apply(x, rows)) { Memory = memory };
        Iterate best = optimiser.Maximise(Evaluate(sample, Weights()) with { Value = Value }, steps);
        (Decisions, Value) = (With(best.Weights), best.Value);
    }

    /// <summary>The paper's update: steps of Adam on fresh batches. If all of it does harm, a part may not.</summary>
    public void Adam(int steps, double rate, int batch, RandomKey key)
    {
        double[] start = Weights();
        using torch.Tensor weights = torch.tensor(start).clone();
        using Adam adam = new(weights, epsilon: 1e-12);
        for (int step = 1; step <= steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            Lane fresh = new(rollouts.Shocks(key[step], 0, batch));
            double[] gradient = Evaluate([fresh], SolverContext.Download(weights)).Gradient;
            adam.Step(weights, -torch.tensor(gradient), rate);
        }
        double[] end = SolverContext.Download(weights);
        double[] tenthOfTheWay = [.. start.Zip(end, (from, to) => from + (to - from) / 10)];
        foreach (Decisions candidate in new[] { With(end), With(tenthOfTheWay) }) Try(candidate);
    }

    private double[] Weights() => [.. rows.SelectMany(row => Decisions.Rows[row])];

    private Iterate Evaluate(Lane[] paths, double[] weights)
    {
        (double objective, _, double[] gradient) = rollouts.Judge(paths, With(weights), rows);
        return new(weights, objective, gradient);
    }

    private Decisions With(double[] weights)
    {
        double[][] all = [.. Decisions.Rows];
        int start = 0;
        foreach (int row in rows)
        {
            all[row] = weights[start..(start + all[row].Length)];
            start += all[row].Length;
        }
        return new(all);
    }
}
