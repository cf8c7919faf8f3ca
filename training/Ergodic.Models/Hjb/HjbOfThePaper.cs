using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>The paper's dense network for each period, with its plain loss and its learned first value.</summary>
internal sealed record HjbOfThePaper : Hjb
{
    public HjbOfThePaper(Hjb model) : base(model) => Dense = true;

    public override ControlRecipe Recipe(Preset preset) => ControlRecipe.For(preset) with
    {
        Hidden = [16],
        Steps = 100,
        Adam = (Rate: 0.004, Batch: 256),
        ValueKnots = 5,
    };

    public override (string Name, double Value)[] Results(Findings found) =>
        [("y", found.Mean("needed") - found.Mean("gap")), ("loss", found.Mean("miss"))];

    protected override Tensor ControlVariate(History path) => 0;
}
