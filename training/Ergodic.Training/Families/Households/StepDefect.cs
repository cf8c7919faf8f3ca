using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The drifts that the weak form of the forward equation gives at the steady state. They are not quite zero, since that
/// is a fixed point of a step of finite length. A price that clears a <see cref="Market"/> answers even so small a
/// flow, by far more than its tolerance. So they are taken off every drift, which makes the scheme well balanced.
/// </summary>
/// <param name="OfFeatures">The drift of the features.</param>
/// <param name="OfExcessDemand">The market's <see cref="Market.Flow"/>.</param>
internal sealed record StepDefect(Tensor OfFeatures, Tensor OfExcessDemand)
{
    /// <summary>Null if the model has no such price.</summary>
    public static StepDefect? Of(HouseholdModel model, SteadyStates steady)
    {
        Economy rest = steady.At(model.WithoutRisk, [.. steady.States.Select(state => state.Alias())]);
        Equilibrium equilibrium = Equilibrium.Of(rest);
        return Market.Of(rest, equilibrium) is { } market ? new(equilibrium.Motion.FeatureDrift, market.Flow) : null;
    }
}
