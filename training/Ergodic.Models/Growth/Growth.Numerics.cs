using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations.
internal sealed partial record Growth
{
    // Stocks are 0 after the last date, and their logarithms must still be numbers.
    private const double LeastStock = 1e-100;

    private static readonly NetworkOutput ScaledValue = new("value", "the value over its scale");
    private static readonly Label DiscountedScale = new("scale", "utility", "that scale, discounted to the start");
    private static readonly Label MarginalGain =
        new("marginal_gain", "utility", "the discounted gain from a relative rise in all consumption and leisure");

    public override int Controls => Logits.Size;

    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [Logits];

    public override IReadOnlyList<NetworkOutput> ValueOutputs => [ScaledValue];

    public override ControlLimits Limits => IsLongPlosser
        ? new(Gain: 1e-4, FirstOrder: 0.01, Value: 0.05)
        : new(Gain: 2e-3, FirstOrder: 0.05, Value: 0.05);

    private NetworkOutput Logits => new("logits", "of each resource's shares") { Length = (N + 1) * (N + 1) };

    // With logarithms and full depreciation, the best shares do not depend on the state.
    private bool IsLongPlosser => Tau0 == 1 && Tau.All(tau => tau == 1) && Depreciation.All(delta => delta == 1);

    // Log stocks wander over a range of ten or more.
    public override Tensor Features(Tensor t, Tensor[] x) => Log(Max(States.Read(x)[Stocks], LeastStock)) / 4;

    public override Tensor[] Realised(History path)
    {
        Tensor stillToCome = base.Realised(path).Single();
        return ValueOutputs.From(new() { [ScaledValue] = stillToCome / path[DiscountedScale] });
    }

    // So a gain of 0.01 is worth 1% more of every good and of leisure, at all dates.
    public override Tensor Unit(History path) => path[MarginalGain].Sum();

    public override ControlRecipe Recipe(Preset preset)
    {
        ControlRecipe usual = ControlRecipe.For(preset);
        if (preset == Preset.Paper) return usual with { Antithetic = true };

        // Few paths will do unless the policy must respond to shocks, and with no shocks one pair is enough.
        bool hasShocks = ShockSd.Max() > 0;
        bool needsFeedback = hasShocks && !IsLongPlosser;
        int paths = needsFeedback ? 4 * usual.Paths : hasShocks ? 128 : 2;
        return usual with
        {
            Paths = paths,
            BatchSize = Math.Max(paths / 4, 64),
            JointUpdates = 2 * usual.JointUpdates,
            Enough = needsFeedback ? 1e-5 : 1e-9,

            // A use that gets next to nothing has no curvature, and would learn from noise a feedback that is ruinous
            // elsewhere.
            LeastCurvature = needsFeedback ? 1e-2 : usual.LeastCurvature,
        };
    }

    // Training spreads the first stocks by half a shock, so that the first policy too learns to respond to them.
    private Tensor TrainingSpread(Tensor? draws) => draws is null ? 1 : Exp(ForEachGood(ShockSd) * draws / 2);

    // A softmax for each resource makes every budget hold exactly. A row's first share is set aside to be enjoyed, and
    // the others go to the sectors.
    private (Tensor LogSetAside, Tensor LogInputs) Divide(Tensor logResources, Date at)
    {
        Tensor logits = at[Logits].Reshape(N + 1, N + 1);
        Tensor logTotals = Log(Exp(logits).Sum(1));
        Tensor logUses = logResources.Reshape(N + 1, 1) + logits - logTotals.Reshape(N + 1, 1);
        return (LogSetAside: logUses.At(1, 0), LogInputs: logUses.Slice(1, 1..));
    }

    // Roughly how the value grows with the dates left and with the stocks, so that the network need not learn it.
    private Tensor ValueScale(Date at)
    {
        Tensor logPowers = (1 - Curvatures).Slice(0, Goods) * Log(Max(at[Stocks], LeastStock));
        return Max(T - at.T, 0) * Exp(logPowers.Sum() / (2 * N));
    }
}
