using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

internal partial record Banks
{
    public override Model AsInFormat1 => new BanksOfFormat1(this);
}

/// <summary>What `--preset paper` solved in format 1, so that such a run can go on.</summary>
internal sealed record BanksOfFormat1 : Banks
{
    public BanksOfFormat1(Banks model) : base(model) => NeuralKfe = true;

    public override Industry Industry => base.Industry with { Weights = (Forward: 5e4, Wall: 1e5) };

    public override int Uniforms => 2;

    // This puts 1e3 on the gap itself, since our residual is divided by c_e, which is 0.1 by default.
    protected override double EntryWeight => 1e3 * 0.1 * 0.1;

    public override PinnModel AsInThePaper => this;

    public override PinnRecipe Recipe(Preset preset) => PinnRecipe.For(preset) with
    {
        Hidden = [64, 64, 64, 64, 64, 64],
        Points = 512,
        Steps = 20,
        AdamIterations = 30,
        Rate = 5e-4,
        Decay = 6000,
    };

    public override Tensor[] Place(Trial trial, Tensor[] u)
    {
        Named<Tensor> shares = States.Read(u);
        return States.From(new()
        {
            [Equity] = EMin + (EMax - EMin) * shares[Equity],
            [Productivity] = ZMin + (ZMax - ZMin) * shares[Productivity],
        });
    }

    // A plain network of the states. It starts at zero, so the constant has every bank stay at first.
    protected override (Tensor Value, Tensor Level) Surplus(Trial trial, Tensor e, Tensor z, Bank bank)
    {
        Tensor u = 0.1 + trial.Network("u", e, z);
        return (Value: u, Level: u);
    }

    // The paper takes the plain minimum in the HJB inequality, as a rate, and has no condition at e_max. The
    // certificate still judges by all of ours, which get no weight in the loss.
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
            ours["e_high"] with { Weight = 0 },
        ];
    }
}
