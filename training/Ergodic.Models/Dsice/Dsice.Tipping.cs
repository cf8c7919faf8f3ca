using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// A tipping point, whose chance rises with warming. It starts one of three chains of five stages, each of which destroys more
// output. The parameters are recalled from Cai and Lontzek (2019), and are unverified.
internal sealed partial record Dsice
{
    private const int Stages = 5;

    [Parameter("tipping", "1 to allow a tipping point, whose parameters are unverified")] public bool Tipping { get; init; }
    [Parameter("hazard", "its rate for each degree above the threshold", AtLeast = 0)]
    public Tensor Hazard { get; init; } = 0.0035;
    [Parameter("threshold", "warming below which it cannot happen")] public Tensor Threshold { get; init; } = 1;
    [Parameter("duration", "mean years from the first stage to the last", Above = 0)] public Tensor Duration { get; init; } = 50;
    [Parameter("damage", "mean share of output lost at the last", AtLeast = 0, Below = 0.5)]
    public Tensor Damage { get; init; } = 0.05;
    [Parameter("damage_variance", "variance of that, over its square", AtLeast = 0, AtMost = 2 / 3.0)]
    public Tensor DamageVariance { get; init; } = 0.2;

    private PathState[] TippingStates => !Tipping ? [] :
    [
        new("stage", "", "0 before tipping, then 1 to 5"), new("chain", "", "0 before tipping, then 1 to 3 from mild to severe"),
        new("likelihood", "", "the weight of the path in training; 1 in a simulation") { IsAccount = true },
    ];

    private Shock[] TippingShocks => Tipping ? [new("tip", ShockKind.Jump), new("chain", ShockKind.Uniform)] : [];

    private Tensor Likelihood(Tensor[] x) => Tipping ? x[10] : 1;

    private Tensor TippingDamage(Tensor[] x) => Tipping ? x[8] / Stages * LastDamage(x) : 0;

    private Tensor LastDamage(Tensor[] x) => Damage * (1 + (x[9] - 2) * Sqrt(1.5 * DamageVariance));

    // The jump has no derivative. So training draws it with a chance that no policy affects, and carries the ratio of the true
    // likelihood to that one, which is smooth in the policy.
    private Tensor[] Tip(Date at)
    {
        if (!Tipping) return [];
        (Tensor stage, Tensor chain) = (at.X[8], at.X[9]);
        Tensor chance = 1 - Exp(-Hazard * (Max(at.X[4] - Threshold, 0) + 1e-9));
        Tensor drawn = at.IsSimulation ? chance : 1 - Exp(-1.2 * Hazard);
        Condition intact = stage < 0.5;
        Tensor jumps = Indicator(at.Shocks[2] < Where(intact, drawn, 1 - Exp(-(Stages - 1) / Duration)));
        Tensor ratio = at.IsSimulation ? 1 : jumps * chance / Max(drawn, 1e-300) + (1 - jumps) * (1 - chance) / (1 - drawn);
        return
        [
            Min(stage + jumps, Stages), Where(intact, jumps * Min(Floor(3 * at.Shocks[3]) + 1, 3), chain),
            at.X[10] * Where(intact, ratio, 1),
        ];
    }

    // Only the gap from a utility that tipping does not affect needs the weight, and so the weight adds little noise.
    private Tensor Weighted(Tensor utility, Tensor usual, Tensor[] x) =>
        Tipping ? usual + Likelihood(x) * (utility - usual) : utility;
}
