using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

// What `--preset paper` solved in format 1, so that such runs can go on.

internal partial record Multicountry
{
    public override Model AsInFormat1 => new OfFormat1(this);

    private sealed record OfFormat1 : Multicountry
    {
        public OfFormat1(Multicountry model) : base(model)
        {
        }

        public override Tensor Features(Point at)
        {
            Tensor Scaled(State state) => (2 * at[state] - state.Low - state.High) / (state.High - state.Low);
            return Tensor.Concat(0, Scaled(Omega), Scaled(Zeta));
        }

        public override FbsdeRecipe Recipe(Preset preset) => base.Recipe(preset) with
        {
            Hidden = [256, 256, 256],
            LearnsPrices = false,
            Paths = new(Steps: 200, Dt: 0.001, Batch: 32, Iterations: 20, Updates: 5, Rate: 1e-3),
            Draw = draws => States.From(new()
            {
                [Omega] = 0.2 + 0.6 * draws.Uniforms(J),
                [Zeta] = Normalised(0.03 + 0.23 * draws.Uniforms(J)),
            }),
        };
    }
}

internal partial record Frictions
{
    public override Model AsInFormat1 => new OfFormat1(this);

    private sealed record OfFormat1 : Frictions
    {
        public OfFormat1(Frictions model) : base(model)
        {
        }

        public override HouseholdRecipe Recipe(Preset preset) =>
            new() { Paper = new() { SharedLayers = [256, 256, 256, 256, 256], OwnLayers = [] } };
    }
}

internal partial record Otc
{
    public override Model AsInFormat1 => new OfFormat1(this);

    private sealed record OfFormat1 : Otc
    {
        public OfFormat1(Otc model) : base(model)
        {
        }

        public override HouseholdRecipe Recipe(Preset preset) =>
            new() { Paper = new() { Dt = Step, Steps = 1, Batches = 24 } };
    }
}

internal partial record Heston
{
    public override Model AsInFormat1 => new OfFormat1(this);

    private sealed record OfFormat1 : Heston
    {
        public OfFormat1(Heston model) : base(model)
        {
        }

        public override ControlModel AsInThePaper => this;

        public override ControlRecipe Recipe(Preset preset) =>
            base.Recipe(preset) with { Hidden = [120, 120], Knots = 24, Adam = (Rate: 0.01, Batch: 512) };
    }
}

internal partial record Dsice
{
    public override Model AsInFormat1 => new OfFormat1(this);

    private sealed record OfFormat1 : Dsice
    {
        public OfFormat1(Dsice model) : base(model)
        {
        }

        public override ControlModel AsInThePaper => this;

        public override ControlRecipe Recipe(Preset preset) => base.Recipe(preset) with
        {
            Hidden = [100, 100, 100, 100, 100],
            Knots = 6,
            Steps = 4,
            Adam = (Rate: 0.01, Batch: 128),
            Paths = 256,
        };
    }
}
