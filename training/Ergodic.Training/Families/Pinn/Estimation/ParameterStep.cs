using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Training;

/// <summary>Where the steps of one trial of an estimation stand. Checkpoints hold it under these names.</summary>
/// <param name="Radius">That of the trust region: the longest step in any parameter that the last ones justify.</param>
/// <param name="Rounds">The steps tried.</param>
/// <param name="Ended">Whether no further step is worth taking.</param>
/// <param name="Settled">Whether that is because the moments are as near as can be, and not because steps fail.</param>
/// <param name="Unidentified">The parameters that the moments do not decide.</param>
internal sealed record Descent(double Radius, int Rounds, bool Ended, bool Settled, string[] Unidentified)
{
    public static Descent First => new(Radius: 0.2, Rounds: 0, Ended: false, Settled: false, Unidentified: []);

    /// <summary>The steps that failed since one was last kept.</summary>
    public int Failures { get; init; }
}

/// <summary>
/// One Gauss-Newton step on the parameters, in a trust region. The gaps of the moments are the residuals, and the
/// model's equations are constraints. So targets that cannot be met do not bend the equilibrium, as they would if all
/// were terms of one loss. Steps are relative changes (see <see cref="ParameterSpace.Move"/>), and a step's length is
/// that of its largest entry.
/// </summary>
internal static class ParameterStep
{
    private const int MostRounds = 40;
    private const double DifferenceStep = 2e-5;

    // The gain from a step shorter than this can be hidden by the solution's own error.
    private const double ShortStep = 0.01;

    private const double LargestRadius = 0.3;

    // The steps have converged once they are within this multiple of the recipe's precision.
    private const double ConvergedMultiple = 5;

    // The steps are stuck once the radius is this small and this many have failed. One can fail by unlucky points.
    private const double StuckRadius = 3e-3;
    private const int MostFailures = 3;

    public static Descent Take(PinnSolver solver, ParameterSpace space, MomentMatch match, Descent last)
    {
        PinnSystem system = solver.System;
        double precision = solver.Recipe.Precision;
        PinnSnapshot before = system.Snapshot;
        Matrix<double> jacobian = Jacobian(system, space, match);
        Vector<double> gaps = match.Gaps(system.Results());

        // The trial ends here if the moments are not numbers, if the step is too short to matter, or if the targets are
        // met by parameters that they do not identify.
        Descent ended = last with { Rounds = last.Rounds + 1, Ended = true };
        if (!double.IsFinite(jacobian.FrobeniusNorm() + gaps.L2Norm())) return ended;
        ended = ended with { Unidentified = match.Unidentified(jacobian, precision) };
        (Vector<double> step, bool isFullStep) = StepWithin(last.Radius, jacobian, gaps);
        double length = step.InfinityNorm();
        if (isFullStep && length < precision) return ended with { Settled = true };
        if (ended.Unidentified.Length > 0 && gaps.InfinityNorm() < match.Limit) return ended;

        double[] moved = space.Move(before.Parameters, step);
        bool isSolved = space.Allows(moved) && solver.Follow(moved, closely: isFullStep);
        bool isNearTheEnd = isFullStep && length < ShortStep;
        bool isKept = isSolved && (match.Gaps(system.Results()).L2Norm() < gaps.L2Norm() || isNearTheEnd);
        if (!isKept) solver.Revert(before);

        double radius = NextRadius(last.Radius, length, isKept);
        int failures = isKept ? 0 : last.Failures + 1;
        bool isStuck = radius < StuckRadius && failures >= MostFailures;
        double converged = ConvergedMultiple * precision;
        bool isSettled = isStuck
            ? StepWithin(LargestRadius, jacobian, gaps).Step.InfinityNorm() < converged
            : isFullStep && isKept && length < converged;
        return ended with
        {
            Radius = radius,
            Failures = failures,
            Settled = isSettled,
            Ended = isSettled || isStuck || ended.Rounds == MostRounds,
        };
    }

    /// <summary>Whether parameters that were found in another way are identified, and need no further step.</summary>
    public static Descent Examine(PinnSolver solver, ParameterSpace space, MomentMatch match)
    {
        Matrix<double> jacobian = Jacobian(solver.System, space, match);
        Vector<double> gaps = match.Gaps(solver.System.Results());
        if (!double.IsFinite(jacobian.FrobeniusNorm() + gaps.L2Norm())) return Descent.First;
        double precision = solver.Recipe.Precision;
        return Descent.First with
        {
            Unidentified = match.Unidentified(jacobian, precision),
            Settled = StepWithin(LargestRadius, jacobian, gaps).Step.InfinityNorm() < ConvergedMultiple * precision,
        };
    }

    // The derivatives of the gaps by the parameters, by forward differences. The gaps at the present parameters are
    // computed in the same way as the others, so that errors of discretisation cancel.
    private static Matrix<double> Jacobian(PinnSystem system, ParameterSpace space, MomentMatch match)
    {
        double[] here = system.Inputs.Parameters;
        double[] MovedAlong(int axis) => space.Move(here, [.. here.Select((_, i) => i == axis ? DifferenceStep : 0)]);
        double[][] nearby = [.. here.Select((_, axis) => MovedAlong(axis))];
        double[][] results = ComparativeStatics.ResultsAt(system, [.. nearby, here]);

        Vector<double> gapsHere = match.Gaps(results[^1]);
        return Matrix<double>.Build.DenseOfColumnVectors(
            results[..^1].Select(moved => (match.Gaps(moved) - gapsHere) / DifferenceStep));
    }

    // The Gauss-Newton step, with a ridge penalty that rises until the step is within the radius. It is the full step
    // if the first, negligible penalty was enough.
    private static (Vector<double> Step, bool IsFull) StepWithin(
        double radius, Matrix<double> jacobian, Vector<double> gaps)
    {
        const double LeastDamping = 1e-12, DampingRise = 1.5, LeastTrace = 1e-30;

        Matrix<double> hessian = jacobian.TransposeThisAndMultiply(jacobian);
        Vector<double> gradient = jacobian.TransposeThisAndMultiply(gaps);
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(hessian.RowCount);
        Matrix<double> ridge = identity * Math.Max(hessian.Trace(), LeastTrace);
        for (double damping = LeastDamping; ; damping *= DampingRise)
        {
            Vector<double> step = -(hessian + damping * ridge).Solve(gradient);
            if (!(step.InfinityNorm() > radius)) return (step, IsFull: damping == LeastDamping);
        }
    }

    // The region grows past a step that was kept, and shrinks inside one that was not: gently if that was short.
    private static double NextRadius(double radius, double length, bool isKept)
    {
        const double Growth = 1.5, GentleShare = 0.6, Cut = 3;
        if (isKept) return Math.Min(Math.Max(radius, Growth * length), LargestRadius);
        return length < ShortStep ? GentleShare * length : length / Cut;
    }
}
