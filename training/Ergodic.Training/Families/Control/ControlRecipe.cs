using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>The options of the Monte Carlo control solver.</summary>
public sealed partial record ControlRecipe
{
    public int[] Hidden { get; init; } = [6];

    public Func<Tensor, Tensor> Activation { get; init; } = Tensor.Tanh;

    /// <summary>
    /// The most sets of weights. With fewer than periods, those between share their neighbours' weights by interpolation.
    /// </summary>
    public int Knots { get; init; } = 40;

    /// <summary>The same for the value network, if not as many.</summary>
    public int? ValueKnots { get; init; }

    /// <summary>The paths of the common sample, on which every update is judged.</summary>
    public int Paths { get; init; } = 1024;

    /// <summary>The paths that go through the networks together.</summary>
    public int BatchSize { get; init; } = 512;

    /// <summary>Whether paths come in pairs with opposite Brownian shocks.</summary>
    public bool Antithetic { get; init; } = true;

    /// <summary>Whether reported means are corrected by the model's <see cref="Period.Variates"/>.</summary>
    public bool ControlVariates { get; init; } = true;

    /// <summary>Whether a block first tries the weights of the period after it, in the first sweep.</summary>
    public bool WarmStart { get; init; } = true;

    /// <summary>The count of blocks in each backward sweep. More than there are knots means a period at a time.</summary>
    public int[] Sweeps { get; init; } = [3];

    /// <summary>The most updates of all periods together, after the sweeps.</summary>
    public int JointUpdates { get; init; } = 20;

    /// <summary>Those end once one gains less than this, in the model's unit.</summary>
    public double Enough { get; init; } = 1e-8;

    /// <summary>The optimiser's steps in one update. A block of a sweep gets half as many from L-BFGS.</summary>
    public int Steps { get; init; } = 10;

    /// <summary>
    /// The least curvature that a step assumes for an output, as a share of the greatest in its period. Raise it where a control
    /// rests on a bound, since the objective is flat in it there.
    /// </summary>
    public double LeastCurvature { get; init; } = 1e-9;

    /// <summary>
    /// How far steps shun weights that the paths hardly tell apart. Raise it where there are no shocks: the response to the
    /// states is then not identified, and could grow until the path is unstable.
    /// </summary>
    public double Ridge { get; init; } = 3e-3;

    /// <summary>If given, updates are the paper's: Adam at this rate, on fresh batches of this many paths.</summary>
    public (double Rate, int Batch)? Adam { get; init; }

    /// <summary>The paths to which the value network is fitted.</summary>
    public int FitPaths { get; init; } = 4096;

    /// <summary>The fresh paths from which the results are measured.</summary>
    public int FreshPaths { get; init; } = 16384;

    /// <summary>With paths enough to cover ranges of parameters, even where there are no shocks.</summary>
    internal ControlRecipe ForRanges() => this with { Paths = Math.Max(2 * Paths, 256), FitPaths = Math.Max(FitPaths, 512) };

    public static ControlRecipe For(Preset preset) => preset switch
    {
        Preset.Paper => new()
        {
            Hidden = [64, 64], Activation = x => Tensor.Max(x, 0), Knots = int.MaxValue, Paths = 256, BatchSize = 128,
            Antithetic = false, ControlVariates = false, WarmStart = false, Sweeps = [int.MaxValue], JointUpdates = 0,
            Adam = (0.01, 64), FitPaths = 256, FreshPaths = 1024,
        },
        Preset.Quick => new() { Paths = 256, BatchSize = 128, JointUpdates = 8, FitPaths = 1024, FreshPaths = 4096 },
        _ => new(),
    };
}
