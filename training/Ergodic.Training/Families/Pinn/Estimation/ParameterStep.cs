using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Training;

/// <summary>Where one trial of an estimation stands.</summary>
/// <param name="Radius">The longest step in any parameter that the last ones justify.</param>
/// <param name="Rounds">The steps tried.</param>
/// <param name="Ended">Whether no further step is worth taking.</param>
/// <param name="Settled">Whether that is because the moments are as near as they can be, and not because steps fail.</param>
/// <param name="Unidentified">The parameters that the moments do not decide.</param>
internal sealed record Descent(double Radius, int Rounds, bool Ended, bool Settled, string[] Unidentified)
{
    /// <summary>The steps that failed since one was last kept.</summary>
    public int Failures { get; init; }

    public static Descent First => new(0.2, 0, false, false, []);
}

/// <summary>
/// One Gauss-Newton step on the weights and the parameters together, with the equations as constraints and the moments as
/// residuals. So targets that cannot be met do not bend the equilibrium, as they would if all were terms of one loss.
/// </summary>
internal static class ParameterStep
{
    private const int MostRounds = 40, MostFailures = 3;
    private const double Probe = 2e-5, ShortStep = 0.01, LongestStep = 0.3;

    public static Descent Take(PinnSolver solver, ParameterSpace space, MomentMatch match, Descent last)
    {
        (PinnSystem system, double precision) = (solver.System, solver.Recipe.Precision);
        PinnSnapshot before = system.Snapshot;
        int count = space.Names.Length;
        double[][] nearby = system.ResultsAt([.. Enumerable.Range(0, count + 1)
            .Select(j => space.Move(before.Parameters, [.. Enumerable.Range(0, count).Select(i => i == j ? Probe : 0)]))]);
        Vector<double> gaps = match.Gaps(system.Results()), centre = match.Gaps(nearby[^1]);
        var slopes = Matrix<double>.Build.DenseOfColumnVectors(nearby[..^1].Select(x => (match.Gaps(x) - centre) / Probe));
        last = last with { Rounds = last.Rounds + 1, Ended = true };
        if (!double.IsFinite(slopes.FrobeniusNorm() + gaps.L2Norm())) return last;

        last = last with { Unidentified = match.Unidentified(slopes, precision) };
        Vector<double> step = Within(last.Radius, slopes, gaps, out bool whole);
        double length = step.InfinityNorm();
        if (whole && length < precision) return last with { Settled = true };
        if (last.Unidentified.Length > 0 && gaps.InfinityNorm() < match.Limit) return last;

        double[] moved = space.Move(before.Parameters, step);
        bool solved = space.At(moved, out _) is not null && solver.Follow(moved, closely: whole);

        // Near the end, the solution's own error can hide the gain from a step.
        bool kept = solved && (match.Gaps(system.Results()).L2Norm() < gaps.L2Norm() || (whole && length < ShortStep));
        if (!kept) solver.Return(before);
        double radius = kept ? Math.Min(Math.Max(last.Radius, 1.5 * length), LongestStep)
            : length < ShortStep ? 0.6 * length : length / 3;
        bool settled = whole && kept && length < 5 * precision;

        // One short step can fail by bad luck in its points.
        int failures = kept ? 0 : last.Failures + 1;
        bool stuck = radius < 3e-3 && failures >= MostFailures;
        settled |= stuck && Within(LongestStep, slopes, gaps, out _).InfinityNorm() < 5 * precision;
        return last with
        {
            Radius = radius,
            Failures = failures,
            Settled = settled,
            Ended = settled || stuck || last.Rounds == MostRounds,
        };
    }

    // The least-squares step, damped until it is no longer than the radius.
    private static Vector<double> Within(double radius, Matrix<double> slopes, Vector<double> gaps, out bool whole)
    {
        Matrix<double> curvature = slopes.TransposeThisAndMultiply(slopes);
        Matrix<double> ridge = Matrix<double>.Build.DenseIdentity(curvature.RowCount) * Math.Max(curvature.Trace(), 1e-30);
        whole = true;
        for (double damping = 1e-12; ; damping *= 1.5, whole = false)
        {
            Vector<double> step = -(curvature + damping * ridge).Solve(slopes.TransposeThisAndMultiply(gaps));
            if (!(step.InfinityNorm() > radius)) return step;
        }
    }
}
