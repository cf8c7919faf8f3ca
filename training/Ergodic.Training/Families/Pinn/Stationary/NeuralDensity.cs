using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>An industry's forward equation for one entrant a year, solved by a second network as in Fan et al. (2025).</summary>
internal static class NeuralDensity
{
    public const string Name = "density";

    /// <summary>It vanishes on the exit boundary, and sees the level that marks it.</summary>
    public static Tensor At(PinnModel model, Trial trial, Tensor[] x, Local local)
    {
        Tensor[] scaled = [.. model.States.Zip(x, (state, value) => 2 * (value - state.Middle) / (state.High - state.Middle))];
        Tensor past = (x[0] - model.Industry!.EntryEnds) / (model.Industry.EntryEnds - model.States[0].Low);
        Tensor level = Max(local.Stay, 0);
        return Tanh(4 * level)
            * Exp(trial.Network(Name, [.. scaled, 2 * level - 1, Asinh(4 * Max(past, 0)) - 2, 3 * Min(past, 0)]));
    }

    public static IEnumerable<Restriction> Equations(PinnModel model, Trial trial, Tensor[] x, Local local)
    {
        // Points next to the boundary are left out, since the level is least exact there.
        Tensor g = At(model, trial, x, local), inside = Indicator(local.Stay > 0.03);
        Tensor across = local.Motion[1].Drift * g - (Square(local.Motion[1].Volatility) * g).Derivative(x[1]) / 2;
        Tensor along = local.Motion[0].Drift * g;
        (double forward, double wall) = model.Industry!.Weights;
        yield return new("forward", inside * (local.Entry - along.Derivative(x[0]) - across.Derivative(x[1])))
        {
            Decides = Name, Weight = forward,
        };
        yield return new("no_flux_high", inside * across)
        {
            Decides = Name, Weight = wall, On = at => [at[0], model.States[1].High],
        };
        yield return new("no_flux_low", inside * across)
        {
            Decides = Name, Weight = wall, On = at => [at[0], model.States[1].Low],
        };
    }
}
