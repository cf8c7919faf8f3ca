using Ergodic.Runtime;
using MathNet.Numerics.LinearAlgebra;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>A step that was taken, and how it lowered the gradient. L-BFGS learns the curvature from some of those.</summary>
internal sealed record Secant(double[] Step, double[] Fall);

/// <summary>
/// Improves some rows of the decisions, with the others held fixed. A change is kept only if it raises the objective on the
/// common sample, which is the rule that makes the method monotonic (Peng, Kou and Zhang 2024, equation 9).
/// </summary>
internal sealed class BlockAscent(Rollouts rollouts, Lane[] sample, int[] rows, Decisions decisions, double value)
{
    private const int Memory = 30, Backtracks = 6;

    public Decisions Decisions { get; private set; } = decisions;

    public double Value { get; private set; } = value;

    public void Try(Decisions other)
    {
        if (rollouts.Judge(sample, other, []).Value is var trial && trial > Value) (Decisions, Value) = (other, trial);
    }

    /// <summary>Steps of L-BFGS. The memory carries over to a later call on the same rows, and is empty if they failed.</summary>
    public void Climb(int steps, Preconditioner preconditioner, List<Secant> memory)
    {
        Vector<double> gradient = Dense(rollouts.Judge(sample, Decisions, rows).Gradient);
        for (int step = 0; step < steps; step++)
        {
            Vector<double> direction = Direction(gradient, preconditioner, memory);
            double length = memory.Count == 0 ? 0.5 : 1;
            for (int attempt = 0; ; attempt++, length /= 4)
            {
                Decisions moved = Moved(length * direction);
                (double trial, _, double[] slope) = rollouts.Judge(sample, moved, rows);
                if (trial > Value && double.IsFinite(trial + slope.Sum()))
                {
                    Vector<double> fall = gradient - Dense(slope);
                    if (fall * direction > 0) memory.Add(new([.. length * direction], [.. fall]));
                    if (memory.Count > Memory) memory.RemoveAt(0);
                    (Decisions, Value, gradient) = (moved, trial, Dense(slope));
                    break;
                }
                if (attempt < Backtracks && length * (gradient * direction) > 1e-14 * Math.Abs(Value)) continue;
                if (memory.Count == 0) return;
                memory.Clear();
                break;
            }
        }
    }

    /// <summary>The paper's update: steps of Adam on fresh batches. If all of it does harm, a part may not.</summary>
    public void Adam(int steps, double rate, int batch, RandomKey key)
    {
        Vector<double> change = Dense(new double[rows.Sum(row => Decisions.Rows[row].Length)]), mean = change, square = change;
        for (int step = 1; step <= steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            Lane fresh = new(rollouts.Shocks(key[step], 0, batch));
            Vector<double> gradient = Dense(rollouts.Judge([fresh], Moved(change), rows).Gradient);
            (mean, square) = (0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient.PointwiseMultiply(gradient));
            change += rate / (1 - Math.Pow(0.9, step))
                * mean.PointwiseDivide((square / (1 - Math.Pow(0.999, step))).PointwiseSqrt() + 1e-12);
        }
        foreach (Decisions candidate in new[] { Moved(change), Moved(change / 10) }) Try(candidate);
    }

    private static Vector<double> Dense(double[] values) => Vector<double>.Build.Dense(values);

    private Vector<double> Direction(Vector<double> gradient, Preconditioner preconditioner, List<Secant> memory)
    {
        Vector<double> Scaled(Vector<double> x) => Dense(preconditioner.Apply(x.AsArray(), rows));
        (Vector<double> Step, Vector<double> Fall)[] pairs = [.. memory.Select(pair => (Dense(pair.Step), Dense(pair.Fall)))];
        var shares = new double[pairs.Length];
        for (int i = pairs.Length - 1; i >= 0; i--)
            gradient -= (shares[i] = pairs[i].Step * gradient / (pairs[i].Step * pairs[i].Fall)) * pairs[i].Fall;
        Vector<double> direction = Scaled(gradient);
        if (pairs is [.., var last]) direction *= Math.Min(last.Step * last.Fall / (last.Fall * Scaled(last.Fall)), 4);
        foreach ((double share, (Vector<double> step, Vector<double> fall)) in shares.Zip(pairs))
            direction += (share - fall * direction / (step * fall)) * step;
        return direction;
    }

    private Decisions Moved(Vector<double> change)
    {
        double[][] moved = [.. Decisions.Rows];
        int at = 0;
        foreach (int row in rows) moved[row] = Array.ConvertAll(moved[row], weight => weight + change[at++]);
        return new(moved);
    }
}
