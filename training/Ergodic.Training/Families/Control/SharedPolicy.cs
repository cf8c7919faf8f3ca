using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// A problem with a permutation <see cref="Symmetry"/>, restated with few controls and features. The i-th control is a
/// level plus a gain times the i-th feature. Both are the same for every i, and depend only on the features' moments.
/// That is a permutation-equivariant layer (Zaheer et al. 2017), whose size does not grow with the dimension.
/// </summary>
/// <param name="Whole">
/// The problem as its author wrote it. Its first features go with its controls, one for one.
/// </param>
internal sealed record SharedPolicy(ControlModel Whole) : ControlModel
{
    private static readonly NetworkOutput Level = new("level", "what all controls have in common");
    private static readonly NetworkOutput Gain = new("gain", "each control's response to its own feature");

    public override IReadOnlyList<PathState> States => Whole.States;

    public override int Periods => Whole.Periods;

    public override int Controls => PolicyOutputs.Count;

    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [Level, Gain];

    public override IReadOnlyList<NetworkOutput> ValueOutputs => Whole.ValueOutputs;

    public override double Dt => Whole.Dt;

    public override double LastDate => Whole.LastDate;

    public override IReadOnlyList<Shock> Shocks => Whole.Shocks;

    public override int Chosen => Whole.Chosen;

    public override int Fits => Whole.Fits;

    public override ControlLimits Limits => Whole.Limits;

    public override ControlModel? Refined => Whole.Refined;

    public override Tensor[] Start(Tensor chosen, Tensor? draws) => Whole.Start(chosen, draws);

    public override Tensor Features(Tensor t, Tensor[] x)
    {
        Tensor all = Whole.Features(t, x);
        Tensor own = all.Slice(0, ..Whole.Controls);
        Tensor moments = Tensor.Stack(own.Sum(), Tensor.Square(own).Sum()) / own.Size;
        return all.Size == own.Size ? moments : Tensor.Concat(0, moments, all.Slice(0, own.Size..));
    }

    public override Period Advance(Date at)
    {
        Tensor own = Whole.Features(at.T, [.. at.States.Values]).Slice(0, ..Whole.Controls);
        return Whole.Advance(at with { Model = Whole, Output = at[Level] + at[Gain] * own });
    }

    public override Tensor Objective(History path) => Whole.Objective(path);

    public override Tensor Unit(History path) => Whole.Unit(path);

    public override Tensor[] Realised(History path) => Whole.Realised(path);

    public override Port[] Statistics(History path) => Whole.Statistics(path);

    public override (string Name, double Value)[] Results(Findings found) => Whole.Results(found);

    // The noise of a sample costs in proportion to the weights that are fitted to it. Moments of many features vary
    // little, so the policy is linear in them, and needs only a small ridge.
    public override ControlRecipe Recipe(Preset preset)
    {
        ControlRecipe own = Whole.Recipe(preset);
        int valueKnots = own.ValueKnots ?? own.Knots;
        return own with { Hidden = [], Knots = 4, ValueKnots = valueKnots, Sweeps = [1], Ridge = 1e-5 };
    }
}
