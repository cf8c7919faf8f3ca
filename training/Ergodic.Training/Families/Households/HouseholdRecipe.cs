namespace Ergodic.Training;

/// <summary>The budget of the household solver.</summary>
/// <param name="Rounds">Rounds of simulating and fitting.</param>
/// <param name="FitSteps">Adam's steps in each.</param>
/// <param name="Rate">
/// Its rate in the first. A high one learns sharp features, and leaves noise until it has fallen.
/// </param>
/// <param name="Paths">The economies in each of a round's two blocks.</param>
/// <param name="PathSteps">The steps of a path. A model with short steps needs more, to look far enough ahead.</param>
/// <param name="Polish">
/// The share of the way to least squares that the output layer goes in the first round. It falls to a fifth.
/// </param>
public sealed record HouseholdRecipe(
    int Rounds = 90, int FitSteps = 400, double Rate = 1e-2, int Paths = 64, int PathSteps = 40, double Polish = 0.5)
{
    /// <summary>The network and the budget of `--preset paper`, which uses none of the other options.</summary>
    public HouseholdPaperOptions Paper { get; init; } = HouseholdPaperOptions.ForTwoCores;

    /// <summary>With more rounds and economies if there are ranges of parameters to cover.</summary>
    internal HouseholdRecipe Covering(ParameterBox box) =>
        box.Count == 0 ? this : this with { Rounds = 2 * Rounds, Paths = 3 * Paths / 2, FitSteps = 3 * FitSteps / 2 };

    /// <summary>
    /// With fewer and longer paths if their steps are kept short, so that they look about as far ahead.
    /// </summary>
    internal HouseholdRecipe For(HouseholdModel model) =>
        model.KeepsShortSteps ? this with { Paths = (Paths + 1) / 2, PathSteps = 5 * PathSteps / 2 } : this;

    internal HouseholdRecipe With(Adjustments adjustments) => this with
    {
        Rounds = adjustments.Scaled(Rounds),
        Paper = Paper with { Epochs = adjustments.Scaled(Paper.Epochs) },
    };
}
