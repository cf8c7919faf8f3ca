using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The value V and the social cost of carbon. The value network is fitted to realised utility, and to the costates of
// capital and carbon, whose expectations are the derivatives V_K and V_M.
internal partial record Dsice
{
    // A trillion dollars a gigaton.
    private const double DollarsATon = 1000;

    // In GtC. It brings V_M, over the scale of the value, to order one.
    private const double CarbonScale = 1e5;

    private static readonly NetworkOutput ScaledValue = new("value", "V over its scale");
    private static readonly NetworkOutput CapitalValue = new("capital_value", "K V_K, over the same scale");
    private static readonly NetworkOutput CarbonCost = new("carbon_cost", "-CarbonScale V_M, over the same scale");

    private static readonly Label ScaleByYear = new("scale", "utility", "that scale, discounted to the start");
    private static readonly Label UsualRewardByYear = new("usual", "utility", "the reward on the balanced path");
    private static readonly Label LikelihoodByYear = new("likelihood", "", "the weight of the path so far");
    private static readonly Label CapitalByYear = new("K", "trillion $", "capital");

    public override IReadOnlyList<NetworkOutput> ValueOutputs => [ScaledValue, CapitalValue, CarbonCost];

    public override Tensor[] Realised(History path)
    {
        static Tensor FromEachYearOn(Tensor flows) => flows.Sum() - flows.RunningSums() + flows;
        (Tensor tail, Tensor usualTail) = Tail(path.Last);
        Tensor usualValue = FromEachYearOn(path[UsualRewardByYear]) + usualTail;
        Tensor gapFromUsual = FromEachYearOn(path.Rewards - path[UsualRewardByYear]) + tail - usualTail;

        // With tipping, all that follows a year is weighted by that year's likelihood, which is divided out here.
        Tensor likelihood = Max(path[LikelihoodByYear], LeastChance);
        Tensor scale = path[ScaleByYear];
        return ValueOutputs.From(new()
        {
            [ScaledValue] = (usualValue + gapFromUsual / likelihood) / scale,
            [CapitalValue] = path.Costate[Capital] * path[CapitalByYear] / (likelihood * scale),
            [CarbonCost] = -CarbonScale * path.Costate[CarbonInAir] / (likelihood * scale),
        });
    }

    // -1000 V_M / V_K, in dollars a ton.
    private static Tensor SocialCostOfCarbon(Date at) =>
        at[CarbonCost] / at[CapitalValue] * at[Capital] / (CarbonScale / DollarsATon);

    private Tensor Value(Date at) => at[ScaledValue] * ValueScale(at.T, at[Zeta]);

    // The first-order condition for μ, which holds away from its cap. The $5 keep a cost near 0 from inflating the gap.
    private Requirement CarbonCostCheck(Tensor mu, Tensor scc, Tensor marginalCost) => new(
        "carbon_cost",
        Error: Where(mu < 0.9, (scc - marginalCost) / (marginalCost + 5), 0),
        Limit: IsRandom ? 0.15 : 0.05,
        "relative gap between scc and the marginal cost of abating, where mu is free",
        Statistic.Rms);
}
