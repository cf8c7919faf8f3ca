using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The options of the PINN solver. Its stages run in order: Adam, Levenberg-Marquardt along a homotopy, and
/// Levenberg-Marquardt on the exact equations.
/// </summary>
public sealed record PinnRecipe
{
    /// <summary>The widths of each network's hidden layers.</summary>
    public int[] Hidden { get; init; } = [16, 16];

    public Func<Tensor, Tensor> Activation { get; init; } = Tensor.Tanh;

    /// <summary>Collocation points in the domain. With several states, a boundary gets a quarter as many.</summary>
    public int Points { get; init; } = 500;

    /// <summary>Steps of either optimiser in one iteration.</summary>
    public int Steps { get; init; } = 20;

    /// <summary>Iterations of Adam, which come first.</summary>
    public int AdamIterations { get; init; } = 1;

    /// <summary>Adam's rate after n steps is Rate / (1 + n / Decay).</summary>
    public double Rate { get; init; } = 1e-3;

    public double Decay { get; init; } = 1000;

    /// <summary>
    /// Iterations while <see cref="Trial.Homotopy"/> falls from 1. They are Levenberg-Marquardt's, unless there are no
    /// <see cref="ExactIterations"/>: then they are Adam's, and come before its others.
    /// </summary>
    public int SoftIterations { get; init; }

    /// <summary>
    /// If given, the unknown numbers stay at their guesses until <see cref="Trial.Homotopy"/> is below this. That keeps
    /// an untrained network from drawing them to a false solution.
    /// </summary>
    public double? HoldScalarsUntil { get; init; }

    /// <summary>The most iterations of Levenberg-Marquardt on the exact equations.</summary>
    public int ExactIterations { get; init; } = 30;

    /// <summary>They end once every equation is within this share of its limit, at points not trained on.</summary>
    public double Goal { get; init; } = 0.25;

    /// <summary>Cold starts, before giving up on a stall or a false branch.</summary>
    public int Attempts { get; init; } = 4;

    /// <summary>An estimation stops at relative steps below this. It should be about the moments' error.</summary>
    public double Precision { get; init; } = 4e-5;

    /// <summary>Further starts of an estimation lie within this share of the first, on either side.</summary>
    public double StartSpread { get; init; } = 0.5;

    /// <summary>Adam alone, on fresh points, with the model's own weights on the terms.</summary>
    internal bool IsAdamOnly => ExactIterations == 0;

    internal int Iterations => AdamIterations + SoftIterations + ExactIterations;

    /// <summary>Adam's rate at a step, from 0.</summary>
    internal double RateAt(int step) => Rate / (1 + step / Decay);

    /// <summary>The homotopy parameter in an iteration, from 0. With Adam alone it falls from the start.</summary>
    internal double HomotopyAt(int iteration)
    {
        int sinceFirstSoft = IsAdamOnly ? iteration : iteration - AdamIterations;
        if (sinceFirstSoft < 0) return 1;
        return sinceFirstSoft < SoftIterations ? 1 - (double)sinceFirstSoft / SoftIterations : 0;
    }

    /// <summary>With wider networks and more work, for parameters with ranges as further inputs.</summary>
    internal PinnRecipe ForRanges() => this with
    {
        Hidden = [.. Hidden.Select(width => width * 3 / 2)],
        Points = 4 * Points,
        ExactIterations = 3 * ExactIterations / 2,
    };

    internal PinnRecipe With(Adjustments adjustments) => this with
    {
        Hidden = adjustments.Widened(Hidden),
        Points = (int)(Points * adjustments.Width * adjustments.Width),
        AdamIterations = IsAdamOnly ? adjustments.Scaled(AdamIterations) : AdamIterations,
        ExactIterations = adjustments.Scaled(ExactIterations),
    };

    public static PinnRecipe For(Preset preset) => preset switch
    {
        Preset.Paper => new()
        {
            Hidden = [64, 64, 64],
            Points = 256,
            Steps = 200,
            AdamIterations = 50,
            Rate = 3e-3,
            ExactIterations = 0,
            Attempts = 1,
        },
        Preset.Quick => new() { Points = 400, Goal = 0.5, Precision = 1e-4 },
        _ => new(),
    };
}
