namespace Ergodic.Training;

/// <summary>
/// The options of Huang's method for households. A new record has his (2024) network and paths. A
/// <see cref="HouseholdRecipe"/> starts with smaller ones, and with a budget that converges.
/// </summary>
public sealed record HouseholdPaperOptions
{
    /// <summary>The widths of the hidden layers that all outputs share.</summary>
    public int[] SharedLayers { get; init; } = [256, 256];

    /// <summary>Those of each unknown, and of the exposures.</summary>
    public int[] OwnLayers { get; init; } = [256, 256];

    /// <summary>
    /// For each type, the count of cubic splines in the agents' state whose coefficients a network gives.
    /// </summary>
    public int Splines { get; init; } = 16;

    /// <summary>The length of a step, in years.</summary>
    public double Dt { get; init; } = 0.01;

    /// <summary>The steps of a path.</summary>
    public int Steps { get; init; } = 40;

    /// <summary>
    /// Whether the unknowns are carried along the paths of simulated agents (his section 2.3). Otherwise agents start
    /// from the grid's nodes again at each step (his appendix C.1.3), as they always do in a model with a regime.
    /// </summary>
    public bool FollowsAgents { get; init; } = true;

    /// <summary>
    /// Whether the distribution moves by upwind finite volumes (2023, section 4.2), in the bundle too.
    /// </summary>
    public bool Upwind { get; init; }

    /// <summary>The economies that are drawn afresh for each update.</summary>
    public int Economies { get; init; } = 8;

    /// <summary>Adam's first rate, which falls to zero.</summary>
    public double Rate { get; init; } = 7e-3;

    /// <summary>The updates of one epoch.</summary>
    public int Batches { get; init; } = 3;

    /// <summary>Entries of the log.</summary>
    public int Epochs { get; init; } = 10;

    internal static HouseholdPaperOptions ForTwoCores { get; } =
        new() { SharedLayers = [48, 48], OwnLayers = [], Dt = 0.1, Steps = 12, Batches = 25, Epochs = 120 };
}
