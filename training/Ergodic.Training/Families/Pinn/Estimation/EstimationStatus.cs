namespace Ergodic.Training;

/// <summary>How one trial of an estimation ended. Checkpoints hold it under these names.</summary>
/// <param name="Start">Its start, as a point of the unit cube (see <see cref="ParameterSpace.Around"/>).</param>
/// <param name="Estimate">The parameters where it ended, or null if it found no equilibrium.</param>
/// <param name="Gap">The largest gap there between a moment and its target.</param>
/// <param name="Verdict">The outcome, in a word or two.</param>
/// <param name="Descent">How its steps ended.</param>
/// <param name="Retry">If it went on from where a trial got stuck, the parameters there.</param>
internal sealed record TrialOutcome(
    double[] Start, double[]? Estimate, double Gap, string Verdict, Descent Descent, double[]? Retry = null)
{
    public static TrialOutcome Failed(double[] start, string why) =>
        new(start, Estimate: null, Gap: double.PositiveInfinity, why, Descent.First);
}

/// <summary>Where a <see cref="JointEstimator"/> stands. Checkpoints hold it under these names.</summary>
/// <param name="Trials">Those that have ended.</param>
/// <param name="Start">That of the present trial, as a point of the unit cube.</param>
/// <param name="Descent">Where the present trial's steps stand.</param>
/// <param name="Best">The solution at the end of the best trial so far.</param>
/// <param name="Done">Whether the last trial has ended.</param>
/// <param name="Slot">Which of the starts that the user asked for is being tried.</param>
/// <param name="Failures">The starts in this slot that had no equilibrium.</param>
/// <param name="Retry">If the present trial goes on from where the last got stuck, the parameters there.</param>
internal sealed record EstimationStatus(
    TrialOutcome[] Trials, double[] Start, Descent Descent, PinnSnapshot? Best, bool Done,
    int Slot = 0, int Failures = 0, double[]? Retry = null)
{
    // The slots share these evenly, rounding up.
    private const int SpareStarts = 8;

    /// <summary>Records the present trial, and moves on to a retry, a spare start or the next slot.</summary>
    public EstimationStatus After(TrialOutcome outcome, int slots, bool mayRetry = true)
    {
        EstimationStatus next = this with
        {
            Trials = [.. Trials, outcome with { Retry = Retry }],
            Descent = Descent.First,
            Retry = null,
        };
        bool wasRetry = Retry is not null;

        // Networks that have followed the parameters far can become hard to train. So fresh ones go on, once.
        bool isStuck = outcome is { Estimate: not null, Descent: { Settled: false, Unidentified: [] } };
        if (isStuck && mayRetry && !wasRetry) return next with { Retry = outcome.Estimate };

        bool hasSpare = Failures * slots < SpareStarts;
        if (outcome.Estimate is null && hasSpare && !wasRetry) return next with { Failures = Failures + 1 };
        return next with { Slot = Slot + 1, Failures = 0 };
    }
}
