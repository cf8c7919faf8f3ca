using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>The network, points, loss weights and rates of Fan et al. (2025, section 4.2.3), on a small budget.</summary>
internal sealed record BrusanOfThePaper : Brusan
{
    public BrusanOfThePaper(Brusan model) : base(model)
    {
    }

    public override IReadOnlyList<(string Name, double Guess)> Scalars => [("eta_star", 0.4), ("q_star", 1)];

    public override PinnRecipe Recipe(Preset preset) =>
        PinnRecipe.For(preset) with { Hidden = [.. Enumerable.Repeat(128, 6)], Activation = Silu, Rate = 1e-3, Decay = 3000 };

    public override Tensor[] Place(Trial trial, Tensor[] u) => [trial["eta_star"] * (1e-5 + (1 - 1e-5) * u[0])];

    protected override (Tensor LogQ, Tensor LogTheta) Functions(Trial trial, Tensor logEta)
    {
        Tensor eta = Min(Exp(logEta), trial["eta_star"]), share = eta / trial["eta_star"], flat = Square(eta - trial["eta_star"]);
        Tensor[] output = trial.Networks("q and theta", 2, [.. Enumerable.Range(1, 10).Select(scale => scale * eta)]);
        Tensor q = flat * output[0] + trial["q_star"], inverse = eta * flat * output[1] - share * share + 2 * share;
        return (Log(Max(q, 1e-3)), -Log(Max(inverse, 1e-3 * share)));
    }

    // The paper's weights on our residuals, and its soft condition on q near zero.
    protected override Restriction[] Conditions(
        Trial trial, Tensor priceError, Tensor wealthError, Tensor half, Tensor q, Tensor slope, Tensor fall)
    {
        Restriction[] judged = base.Conditions(trial, priceError, wealthError, half, q, slope, fall);
        return
        [
            .. judged[..^1].Select(equation => equation with { Weight = 1e6 }), new("q_low", q - QLow) { On = judged[^1].On },
        ];
    }
}
