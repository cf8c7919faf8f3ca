using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace Ergodic.Training;

/// <summary>A step, and the fall in the gradient that came with it: the pair (s, -y) of quasi-Newton methods.</summary>
internal sealed record Secant(double[] Step, double[] Fall);

/// <summary>A point, with the objective and its gradient there.</summary>
internal sealed record Iterate(double[] Weights, double Value, double[] Gradient);

/// <summary>
/// Limited-memory BFGS (Nocedal 1980), which here maximises. Each step takes a direction from the two-loop recursion,
/// started from a preconditioner, and backtracks along it until the objective rises. So the objective never falls.
/// </summary>
/// <param name="evaluate">Takes weights to the objective and its gradient.</param>
/// <param name="precondition">Multiplies a vector by an estimate of the inverse of minus the Hessian.</param>
internal sealed class Lbfgs(Func<double[], Iterate> evaluate, Func<double[], double[]> precondition)
{
    private const int MostSecants = 30, MostBacktracks = 6;

    // With no secants the direction rests on the preconditioner alone, and so the first step is cautious.
    private const double FirstLength = 0.5, BacktrackFactor = 4;

    // One secant can overstate how flat the objective is.
    private const double MostScaling = 4;

    // A predicted gain below this share of the objective is lost in rounding.
    private const double Resolution = 1e-14;

    /// <summary>
    /// The latest secants, oldest first. They may be carried over to a later run on the same objective.
    /// </summary>
    public List<Secant> Memory { get; init; } = [];

    /// <summary>Takes some steps, or fewer if no step gains anything. Returns the last point.</summary>
    public Iterate Maximise(Iterate start, int steps)
    {
        Iterate current = start;
        for (int step = 0; step < steps; step++)
        {
            if (LineSearch(current) is { } better) current = better;
            else if (Memory.Count > 0) Memory.Clear();
            else break;
        }
        return current;
    }

    private static Vector Dense(double[] values) => Vector.Build.Dense(values);

    // The first point along the direction that is better, if there is one. Its secant is remembered.
    private Iterate? LineSearch(Iterate from)
    {
        Vector gradient = Dense(from.Gradient);
        Vector direction = Direction(gradient);
        double length = Memory.Count == 0 ? FirstLength : 1;
        for (int backtracks = 0; backtracks <= MostBacktracks; backtracks++, length /= BacktrackFactor)
        {
            Vector step = length * direction;
            Iterate trial = evaluate((Dense(from.Weights) + step).AsArray());
            if (trial.Value > from.Value && double.IsFinite(trial.Value + trial.Gradient.Sum()))
            {
                // The update is positive definite only if the objective was concave along the step.
                Vector fall = gradient - Dense(trial.Gradient);
                if (fall * direction > 0) Memory.Add(new(step.AsArray(), fall.AsArray()));
                if (Memory.Count > MostSecants) Memory.RemoveAt(0);
                return trial;
            }
            double predictedGain = length * (gradient * direction);
            if (!(predictedGain > Resolution * Math.Abs(from.Value))) break;
        }
        return null;
    }

    // The two-loop recursion: the gradient times the inverse Hessian that the secants imply.
    private Vector Direction(Vector gradient)
    {
        (Vector Step, Vector Fall)[] secants = [.. Memory.Select(secant => (Dense(secant.Step), Dense(secant.Fall)))];
        var alpha = new double[secants.Length];
        Vector remainder = gradient;
        for (int i = secants.Length - 1; i >= 0; i--)
        {
            (Vector step, Vector fall) = secants[i];
            alpha[i] = step * remainder / (step * fall);
            remainder -= alpha[i] * fall;
        }

        Vector direction = Preconditioned(remainder);
        if (secants is [.., var newest])
        {
            double scaling = newest.Step * newest.Fall / (newest.Fall * Preconditioned(newest.Fall));
            direction *= Math.Min(scaling, MostScaling);
        }

        foreach ((int i, (Vector step, Vector fall)) in secants.Index())
        {
            double beta = fall * direction / (step * fall);
            direction += (alpha[i] - beta) * step;
        }
        return direction;
    }

    private Vector Preconditioned(Vector vector) => Dense(precondition(vector.AsArray()));
}
