using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// The two networks, residuals and weights of Fan et al. (2025, sections 3.2 and 3.3). The value network's inputs and
/// the points are the default's, which follow the ridge.
/// </summary>
internal sealed record BanksOfThePaper : Banks
{
    private static readonly Dictionary<string, double> MomentWeights =
        new() { ["e"] = 1e2, ["z"] = 1e1, ["labor"] = 1e6, ["leverage"] = 1 };

    public BanksOfThePaper(Banks model) : base(model) => NeuralKfe = true;

    public override Industry Industry => base.Industry with { Weights = (Forward: 5e4, Wall: 1e5) };

    public override IReadOnlyList<StationaryMoment> Moments =>
        [.. base.Moments.Select(moment => moment with { Weight = MomentWeights[moment.Of] })];

    // The paper puts 1e3 on the gap itself, and our residual is divided by c_e, which is 0.1 by default. But a quarter
    // of our points lie on the ridge, where the HJB residual is largest. It would draw the spread down by 5%.
    protected override double EntryWeight => 30 * 1e3 * 0.1 * 0.1;

    public override PinnRecipe Recipe(Preset preset) => PinnRecipe.For(preset) with
    {
        Hidden = [24, 24],
        Points = 384,
        Steps = 500,
        SoftIterations = 10,
        HoldScalarsUntil = 0.8,
        AdamIterations = 22,
        Rate = 1e-2,
        Decay = 2000,
    };

    // The paper takes the plain minimum in the HJB inequality, as a rate. It has no condition at e_max, so ours gets
    // the weight of that at e_min. The certificate still judges by our form of the inequality, which gets none.
    protected override Restriction[] Conditions(Trial trial, Terms at)
    {
        Dictionary<string, Restriction> ours = base.Conditions(trial, at).ToDictionary(equation => equation.Name);
        return
        [
            new("hjb_rate", R * Min(at.U, at.Hjb)) { Weight = 1e6 },
            ours["z_high"] with { Weight = 1e3 },
            ours["z_low"] with { Weight = 1e3 },
            ours["e_low"] with { Weight = 1e2 },
            ours["hjb"] with { Weight = 0 },
            ours["e_high"] with { Weight = 1e2 },
        ];
    }
}
