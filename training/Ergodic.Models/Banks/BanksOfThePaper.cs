using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>The networks, points, loss weights and rates of Fan et al. (2025, section 3.2), on a small budget.</summary>
internal sealed record BanksOfThePaper : Banks
{
    public BanksOfThePaper(Banks model) : base(model) => NeuralKfe = true;

    public override Industry Industry => base.Industry with { Weights = (5e4, 1e5) };

    public override int Uniforms => 2;

    protected override double EntryWeight => 1e3 * 0.1 * 0.1;

    public override PinnRecipe Recipe(Preset preset) =>
        PinnRecipe.For(preset) with { Hidden = [.. Enumerable.Repeat(64, 6)], Points = 512, Rate = 5e-4, Decay = 6000 };

    public override Tensor[] Place(Trial trial, Tensor[] u) => [EMin + (EMax - EMin) * u[0], ZMin + (ZMax - ZMin) * u[1]];

    protected override (Tensor Value, Tensor Level) Surplus(Trial trial, Tensor e, Tensor z, Bank bank)
    {
        Tensor u = 0.1 + trial.Network("u", e, z);
        return (u, u);
    }

    protected override Restriction[] Conditions(Trial trial, Bank bank, Tensor u, Tensor shortfall, Tensor atTop, Tensor uZ)
    {
        Restriction[] judged = base.Conditions(trial, bank, u, shortfall, atTop, uZ);
        return
        [
            judged[0] with { Residual = R * Min(u, shortfall), Weight = 1e6 }, judged[1] with { Weight = 1e3 },
            judged[2] with { Weight = 1e3 }, judged[4] with { Weight = 1e2 },
        ];
    }
}
