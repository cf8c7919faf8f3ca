namespace Ergodic.Training;

/// <summary>
/// How an attempt departs from the model's recipe, after earlier attempts failed their certificates. Checkpoints hold
/// it under these names.
/// </summary>
internal sealed record Adjustments
{
    /// <summary>The count of earlier attempts.</summary>
    public int Attempt { get; init; }

    /// <summary>The least misfit of any of them: the largest ratio of a check to its limit.</summary>
    public double LeastMisfit { get; init; } = double.MaxValue;

    /// <summary>The factor on the recipe's updates or paths.</summary>
    public double Budget { get; init; } = 1;

    /// <summary>The factor on the widths of the hidden layers.</summary>
    public double Width { get; init; } = 1;

    /// <summary>The factor on the width of a domain that the solver derived.</summary>
    public double Reach { get; init; } = 1;

    /// <summary>Whether the solver's own summaries of the distribution replace the model's.</summary>
    public bool DerivesSummaries { get; init; }

    /// <summary>Whether the controls of a symmetric problem share their weights.</summary>
    public bool SharesWeights { get; init; }

    /// <summary>Whether a backward sweep over small blocks of knots replaces the joint updates.</summary>
    public bool SweepsFinely { get; init; }

    /// <summary>A further factor on the paths of a control problem, and on those of its certificate.</summary>
    public double Paths { get; init; } = 1;

    /// <summary>
    /// States beyond the model's ranges on which its unknowns depend, by rows. Training covers them too.
    /// </summary>
    public double[] StatesBeyond { get; init; } = [];

    /// <summary>
    /// How far training goes beyond each face of the collocation map's unit cube: below, above, and so on.
    /// </summary>
    public double[] Extensions { get; init; } = [];

    /// <summary>
    /// Some states, by rows, and the outputs that the last attempt gave at each, to compare this one's with.
    /// </summary>
    public double[] EarlierStates { get; init; } = [];

    public double[] EarlierOutputs { get; init; } = [];

    /// <summary>Whether this continues a run of the paper preset from format 1, whose methods were others.</summary>
    public bool IsPaperOfFormat1 { get; init; }

    /// <summary>The shape of such a run's policy, in a control model.</summary>
    public PolicyShape? ReleasedPolicy { get; init; }

    public int Scaled(int count) => count == 0 ? 0 : (int)Math.Clamp(Math.Round(Budget * count), 1, int.MaxValue / 4);

    public int[] Widened(IEnumerable<int> hidden) => [.. hidden.Select(width => (int)Math.Round(Width * width))];
}

/// <summary>A control policy's count of knots, and of the weights at each.</summary>
internal sealed record PolicyShape(int Knots, int Weights);
