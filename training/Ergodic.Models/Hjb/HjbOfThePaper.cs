using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>The paper's dense network for each period, which knows nothing of the symmetry, and its plain loss.</summary>
internal sealed record HjbOfThePaper : Hjb
{
    public HjbOfThePaper(Hjb model) : base(model)
    {
    }

    public override int Controls => D;

    public override Tensor Features(Tensor t, Tensor[] x) => x[0] * Math.Sqrt(D / Reach);

    public override ControlRecipe Recipe(Preset preset) =>
        ControlRecipe.For(preset) with { Hidden = [110, 120, 120, 110], Paths = 1024, Steps = 20 };

    protected override Tensor Exposure(Date at) => at.Output * (2 * Math.Sqrt(2 / (D * Reach)));

    protected override Tensor Quieting(History path) => 0;
}
