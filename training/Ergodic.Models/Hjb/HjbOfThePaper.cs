using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>The paper's dense network for each period, which ignores the symmetry, and its plain loss.</summary>
internal sealed record HjbOfThePaper : Hjb
{
    public HjbOfThePaper(Hjb model) : base(model)
    {
    }

    public override int Controls => D;

    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [ScaledExposure];

    private NetworkOutput ScaledExposure => new("exposure", "Z over the usual size of its entries") { Length = D };

    // By the end, each entry of x has a variance of about MeanEnd/d.
    public override Tensor Features(Tensor t, Tensor[] x) => States.Read(x)[Position] * Math.Sqrt(D / MeanEnd);

    public override ControlRecipe Recipe(Preset preset) =>
        ControlRecipe.For(preset) with { Steps = 200, Adam = (Rate: 0.002, Batch: 64), ValueKnots = 5 };

    protected override Tensor Exposure(Date at) => at[ScaledExposure] * (2 * Math.Sqrt(2 / (D * MeanEnd)));

    protected override Tensor ControlVariate(History path) => 0;
}
