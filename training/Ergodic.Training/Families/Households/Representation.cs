using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>How the unknowns of an <see cref="Economy"/> depend on its aggregate state.</summary>
/// <param name="Table">Takes (an unknown, the features) to its table.</param>
internal sealed record Representation(Func<Unknown, Tensor, Tensor> Table)
{
    /// <summary>Whether the features end with every mass, in place of the model's summaries.</summary>
    public bool SeesMasses { get; init; }

    /// <summary>
    /// If exposures are learned and not differentiated: takes (an unknown, the features) to its response to each scalar
    /// state and to the agents' mean, of shape [those, types, nodes].
    /// </summary>
    public Func<Unknown, Tensor, Tensor>? Responses { get; init; }

    /// <summary>
    /// If prices are learned and not computed: takes (a price's name, the features) to a number of order one.
    /// </summary>
    public Func<string, Tensor, Tensor>? Prices { get; init; }

    /// <summary>What to take off the drifts of the aggregate state, if anything.</summary>
    public StepDefect? Defect { get; init; }

    /// <summary>If drifts are measured along one simulated step: that step's standard shocks, and its length.</summary>
    public (Tensor Shocks, double Dt)? Sampled { get; init; }
}
