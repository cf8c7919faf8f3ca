using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>The options of the Monte Carlo control solver.</summary>
public sealed partial record ControlRecipe
{
    /// <summary>The widths of the policy network's hidden layers. With none, it is linear in the features.</summary>
    public int[] Hidden { get; init; } = [6];

    public Func<Tensor, Tensor> Activation { get; init; } = Tensor.Tanh;

    /// <summary>
    /// The most periods that have weights of their own. The weights of those between are interpolated.
    /// </summary>
    public int Knots { get; init; } = 40;

    /// <summary>The same for the value network, if not as many.</summary>
    public int? ValueKnots { get; init; }

    /// <summary>The paths of the common sample, on which every update is evaluated.</summary>
    public int Paths { get; init; } = 1024;

    /// <summary>The paths that go through the networks together.</summary>
    public int BatchSize { get; init; } = 512;

    /// <summary>Whether paths come in pairs with opposite Brownian shocks.</summary>
    public bool Antithetic { get; init; } = true;

    /// <summary>Whether reported means are corrected by the model's <see cref="Period.Variates"/>.</summary>
    public bool ControlVariates { get; init; } = true;

    /// <summary>Whether a block first tries the weights of the knot after it, in the first sweep.</summary>
    public bool WarmStart { get; init; } = true;

    /// <summary>The count of blocks in each backward sweep. A block has at least one knot.</summary>
    public int[] Sweeps { get; init; } = [3];

    /// <summary>The most updates of all periods together, after the sweeps.</summary>
    public int JointUpdates { get; init; } = 20;

    /// <summary>Those end once one gains less than this, in the model's unit.</summary>
    public double Enough { get; init; } = 1e-8;

    /// <summary>The optimiser's steps in one update. A block of a sweep gets half as many from L-BFGS.</summary>
    public int Steps { get; init; } = 10;

    /// <summary>
    /// The least curvature that a step assumes for an output, as a share of the greatest in its period. Raise it where
    /// a control rests on a bound, since the objective is flat in it there.
    /// </summary>
    public double LeastCurvature { get; init; } = 1e-9;

    /// <summary>
    /// A ridge penalty on the L-BFGS step, against collinear features. Raise it where there are no shocks: the response
    /// to the states is then not identified, and could grow until the path is unstable.
    /// </summary>
    public double Ridge { get; init; } = 3e-3;

    /// <summary>
    /// If given, updates are by Adam at this rate, on batches of this many paths. The paper's always are.
    /// </summary>
    public (double Rate, int Batch)? Adam { get; init; }

    /// <summary>
    /// Whether <see cref="ControlModel.Refined"/> is solved even with Adam, though never by the paper's method.
    /// </summary>
    public bool RefinesWithAdam { get; init; }

    /// <summary>The paths to which the value network is fitted.</summary>
    public int FitPaths { get; init; } = 4096;

    /// <summary>The fresh paths from which the results are measured.</summary>
    public int FreshPaths { get; init; } = 16384;

    /// <summary>With paths enough to cover ranges of parameters, even where there are no shocks.</summary>
    internal ControlRecipe ForRanges() =>
        this with { Paths = Math.Max(2 * Paths, 256), FitPaths = Math.Max(FitPaths, 512) };

    /// <summary>
    /// A larger budget goes on paths as well as updates, since the sample limits what those can gain.
    /// </summary>
    internal ControlRecipe With(Adjustments adjustments)
    {
        int MorePaths(int paths) => paths <= 2 ? paths : 2 * Math.Max(adjustments.Scaled(paths / 2), 1);
        ControlRecipe widened = this with { Hidden = adjustments.Widened(Hidden) };
        if (Adam is not null) return widened with { Steps = adjustments.Scaled(Steps) };
        return widened with
        {
            Sweeps = adjustments.SweepsFinely ? [.. Sweeps, Math.Max(Knots / 2, 1)] : Sweeps,
            JointUpdates = adjustments.SweepsFinely ? 0 : adjustments.Scaled(JointUpdates),
            Paths = MorePaths((int)(adjustments.Paths * Paths)),
            FitPaths = MorePaths(FitPaths),
        };
    }

    public static ControlRecipe For(Preset preset) => preset switch
    {
        Preset.Paper => new()
        {
            // A ReLU network for each period, and four sweeps of Adam through them, with no reduction of variance.
            Hidden = [32, 32], Activation = x => Tensor.Max(x, 0), Knots = int.MaxValue,
            Sweeps = [.. Enumerable.Repeat(int.MaxValue, 4)], JointUpdates = 0, Steps = 100,
            Adam = (Rate: 0.01, Batch: 64), Antithetic = false, ControlVariates = false,
            Paths = 2048, FitPaths = 2048, FreshPaths = 8192,
        },
        Preset.Quick => new() { Paths = 256, BatchSize = 128, JointUpdates = 8, FitPaths = 1024, FreshPaths = 4096 },
        _ => new(),
    };
}
