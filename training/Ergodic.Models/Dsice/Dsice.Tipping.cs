using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// A tipping point, whose chance rises with warming. It starts one of three chains of five stages, each of which
// destroys more output. The parameters are recalled from Cai and Lontzek (2019), and are unverified.
//
// The jump has no derivative along a path. So training uses importance sampling: it draws the jump with a chance that
// no policy affects, and weights utility by the likelihood ratio, which is smooth in the policy.
internal partial record Dsice
{
    private const int Stages = 5, Chains = 3, MiddleChain = 2;

    // Training draws the jump as if warming were always this many degrees above the threshold.
    private const double SampledExcess = 1.2;

    // The first keeps the likelihood ratio above 0, and the second keeps divisions by a chance from 0/0.
    private const double LeastExcess = 1e-9, LeastChance = 1e-300;

    private static readonly PathState Stage = new("stage", "", "0 before tipping, then 1 to 5");
    private static readonly PathState Chain = new("chain", "", "0 before tipping, then 1 to 3 from mild to severe");
    private static readonly PathState Likelihood =
        new("likelihood", "", "the weight of the path in training; 1 in a simulation") { IsAccount = true };

    // Both are uniform on (0, 1).
    private static readonly Shock JumpDraw = new("tip", ShockKind.Jump), ChainDraw = new("chain", ShockKind.Uniform);

    [Parameter("tipping", "1 to allow a tipping point, whose parameters are unverified")]
    public bool Tipping { get; init; }
    [Parameter("hazard", "its rate for each degree above the threshold", AtLeast = 0)]
    public Tensor Hazard { get; init; } = 0.0035;
    [Parameter("threshold", "warming below which it cannot happen")] public Tensor Threshold { get; init; } = 1;
    [Parameter("duration", "mean years from the first stage to the last", Above = 0)]
    public Tensor Duration { get; init; } = 50;
    [Parameter("damage", "mean share of output lost at the last", AtLeast = 0, Below = 0.5)]
    public Tensor Damage { get; init; } = 0.05;
    [Parameter("damage_variance", "variance of that, over its square", AtLeast = 0, AtMost = 2 / 3.0)]
    public Tensor DamageVariance { get; init; } = 0.2;

    private PathState[] TippingStates => Tipping ? [Stage, Chain, Likelihood] : [];

    private Shock[] TippingShocks => Tipping ? [JumpDraw, ChainDraw] : [];

    // D, the share of output that tipping destroys.
    private Tensor TippingDamage(Named<Tensor> x) => Tipping ? x[Stage] / Stages * FinalDamage(x) : 0;

    // D at the last stage. Three equally likely chains, numbered 1 to 3, have a variance of 1/1.5.
    private Tensor FinalDamage(Named<Tensor> x) => Damage * (1 + (x[Chain] - MiddleChain) * Sqrt(1.5 * DamageVariance));

    private (Tensor Stage, Tensor Chain, Tensor Likelihood) NextTipping(Date at)
    {
        Tensor excessWarming = Max(at[AirWarming] - Threshold, 0) + LeastExcess;
        Tensor trueChance = 1 - Exp(-Hazard * excessWarming);
        Tensor sampledChance = at.IsSimulation ? trueChance : 1 - Exp(-SampledExcess * Hazard);
        Tensor nextStageChance = 1 - Exp(-(Stages - 1) / Duration);

        Condition notYetTipped = at[Stage] < 0.5;
        Tensor jumps = Indicator(at[JumpDraw] < Where(notYetTipped, sampledChance, nextStageChance));
        Tensor drawnChain = Min(Floor(Chains * at[ChainDraw]) + 1, Chains);

        Tensor ratioWithJump = jumps * trueChance / Max(sampledChance, LeastChance);
        Tensor ratioWithout = (1 - jumps) * (1 - trueChance) / (1 - sampledChance);
        Tensor likelihoodRatio = at.IsSimulation ? 1 : ratioWithJump + ratioWithout;
        return (
            Stage: Min(at[Stage] + jumps, Stages),
            Chain: Where(notYetTipped, jumps * drawnChain, at[Chain]),
            Likelihood: at[Likelihood] * Where(notYetTipped, likelihoodRatio, 1));
    }

    // Only the gap from a usual utility, which tipping does not affect, needs the weight. So it adds little noise.
    private Tensor LikelihoodWeighted(Tensor utility, Tensor usual, Named<Tensor> x) =>
        Tipping ? usual + x[Likelihood] * (utility - usual) : utility;
}
