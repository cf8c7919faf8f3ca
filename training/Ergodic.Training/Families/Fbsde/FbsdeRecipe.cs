using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>The options of the FBSDE solver, whose stages are path loss, backward steps and Newton steps.</summary>
public sealed record FbsdeRecipe
{
    public int[] Hidden { get; init; } = [16, 16];

    public Func<Tensor, Tensor> Activation { get; init; } = Tensor.Tanh;

    /// <summary>
    /// Whether Z and U are networks of their own. Otherwise they follow from Y's network by Itô's lemma.
    /// </summary>
    public bool LearnsExposures { get; init; }

    /// <summary>
    /// Whether networks stand in for the closed forms that the model gives to <see cref="Point.Learned"/>.
    /// </summary>
    public bool LearnsPrices { get; init; }

    /// <summary>Adam on the path loss, if any.</summary>
    public PathOptions? Paths { get; init; }

    /// <summary>
    /// Implicit steps backward in time from the guess: the first of a year, and each half as long again as the last.
    /// They select the solution that is the limit of long horizons, where the equations also have explosive ones.
    /// </summary>
    public int BackwardSteps { get; init; }

    /// <summary>Levenberg-Marquardt steps on the stationary equations.</summary>
    public int NewtonSteps { get; init; }

    /// <summary>The count of collocation points in those two stages.</summary>
    public int Samples { get; init; } = 2000;

    /// <summary>If given, a further network then learns how one shock propagates through the solution.</summary>
    public MalliavinOptions? Malliavin { get; init; }

    /// <summary>Replaces the model's <see cref="FbsdeModel.Ansatz"/>.</summary>
    public Func<Point, NetworkSet, Tensor[]>? Ansatz { get; init; }

    /// <summary>Replaces the model's <see cref="FbsdeModel.Draw"/> in training.</summary>
    public Func<Draws, Tensor[]>? Draw { get; init; }

    /// <summary>With room for parameters as further inputs. The path loss does not take them.</summary>
    internal FbsdeRecipe ForRanges() => this with
    {
        Hidden = [.. Hidden.Select(width => width * 5 / 4)],
        Samples = 3 * Samples / 2,
        NewtonSteps = 2 * NewtonSteps,
        Paths = null,
    };

    internal FbsdeRecipe With(Adjustments adjustments) => this with
    {
        Hidden = adjustments.Widened(Hidden),
        NewtonSteps = adjustments.Scaled(NewtonSteps),
        Paths = Paths is null ? null : Paths with { Iterations = adjustments.Scaled(Paths.Iterations) },
    };

    public static FbsdeRecipe For(Preset preset) => preset switch
    {
        Preset.Paper => new()
        {
            Hidden = [32, 32], Activation = Tensor.Sin, LearnsExposures = true, LearnsPrices = true, Paths = new(),
        },
        Preset.Quick => new() { BackwardSteps = 12, NewtonSteps = 25, Samples = 1500 },
        _ => new() { BackwardSteps = 12, NewtonSteps = 80, Samples = 3000 },
    };
}

/// <summary>The multi-step path loss of Huang (2023, section 2.2).</summary>
/// <param name="Steps">The steps of a path.</param>
/// <param name="Dt">Their length. With a finite horizon, paths run to its end instead.</param>
/// <param name="Batch">Paths in one update.</param>
/// <param name="Iterations">Entries of the log.</param>
/// <param name="Updates">Updates in each of those.</param>
/// <param name="Rate">Adam's first rate, which falls to zero.</param>
/// <param name="TwoPoint">Whether Brownian increments are plus or minus their standard deviation.</param>
public sealed record PathOptions(
    int Steps = 20, double Dt = 0.1, int Batch = 128, int Iterations = 100, int Updates = 20, double Rate = 1e-2,
    bool TwoPoint = false);

/// <summary>The network for Malliavin derivatives of Huang (2023, section 5.3).</summary>
public sealed record MalliavinOptions
{
    /// <summary>The number of the shock, from 1.</summary>
    public int Shock { get; init; } = 1;

    /// <summary>
    /// The state at which it strikes: a number for each state, or for each of their entries. With none, the default.
    /// </summary>
    public double[] Start { get; init; } = [];

    /// <summary>How long it is followed.</summary>
    public double Years { get; init; } = 5;

    /// <summary>The steps within that time.</summary>
    public int Steps { get; init; } = 25;

    public int[] Hidden { get; init; } = [32, 32];

    /// <summary>Paths in one update.</summary>
    public int Batch { get; init; } = 32;

    public int Updates { get; init; } = 300;

    /// <summary>Adam's first rate, which falls to zero.</summary>
    public double Rate { get; init; } = 3e-3;
}
