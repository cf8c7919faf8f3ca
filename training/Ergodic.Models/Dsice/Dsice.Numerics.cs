using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations. All of it is scaled by the "usual" values of a balanced growth path at
// the present productivity.
internal partial record Dsice
{
    // On that path: the yearly growth of output a head, and the share of output left after damages and abatement.
    private const double UsualGrowth = 0.012, UsualNetShare = 0.97;

    // Of the soft cap on log μ. A larger one is nearer to a kink.
    private const double CapSharpness = 30;

    private static readonly NetworkOutput AbatementOverTrend = new("abatement", "log mu less its trend");
    private static readonly NetworkOutput ConsumptionLogit = new("consumption", "the logit of p, less its first value");

    // The years over which each control variate fades. The last never does.
    private static readonly double[] FadingTimes = [2, 5, 12, 30, 75, 200, 1e9];

    public override int Controls => 2;

    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [AbatementOverTrend, ConsumptionLogit];

    public override ControlLimits Limits => IsRandom
        ? new(Gain: 3e-4, FirstOrder: 0.03, Value: 0.02)
        : new(Gain: 5e-6, FirstOrder: 0.01, Value: 0.01);

    // An untrained network consumes 73%, which is already within the paper's standard error of the best. So the paper's
    // method starts from 50%.
    public override ControlModel AsInThePaper => this with { FirstLogit = 0 };

    private double FirstLogit { get; init; } = 1;

    private bool IsRandom => Varrho.Number > 0 || Varsigma.Number > 0 || (Tipping && Hazard.Number > 0);

    // From the Euler equation on the balanced path.
    private Tensor UsualCapitalOverOutput => Alpha / (1 / Beta - 1 + Delta + UsualGrowth / Psi);

    // Each state is centred on a typical value, and scaled to span a few units. The lower ocean hardly matters.
    public override Tensor Features(Tensor t, Tensor[] x)
    {
        Named<Tensor> at = States.Read(x);
        Tensor usualCapital = UsualCapitalOverOutput * UsualOutput(t, at[Zeta]);
        List<Tensor> features =
        [
            Log(at[Zeta]),
            50 * at[Chi],
            5 * Log(at[Capital] / usualCapital),
            3 * Log(at[CarbonInAir] / 900),
            3 * Log(at[CarbonInUpperOcean] / 1500),
            at[AirWarming] - 2,
            at[OceanWarming] - 0.7,
        ];
        if (Tipping)
        {
            Tensor hasTipped = Min(at[Stage], 1);
            features.AddRange(hasTipped, 20 * TippingDamage(at), 20 * hasTipped * FinalDamage(at));
        }
        return Stack([.. features]);
    }

    // So a gain of 0.01 is worth about 1% more consumption in every year.
    public override Tensor Unit(History path) => path[ScaleByYear].Sum() * (1 - Beta);

    public override (string Name, double Value)[] Results(Findings found) =>
    [
        .. base.Results(found),
        .. new[] { "mu", "p", "scc" }.Select(name => ($"{name}_0", found.AtStart(name))),
    ];

    public override ControlRecipe Recipe(Preset preset)
    {
        ControlRecipe usual = ControlRecipe.For(preset);
        if (preset == Preset.Paper)
        {
            // As in the paper, the periods are updated in six groups.
            return usual with
            {
                Hidden = [8],
                Sweeps = [6, 6],
                Steps = 20,
                Adam = (Rate: 0.04, Batch: 128),
                ControlVariates = true,
                Paths = 1024,
                FitPaths = 1024,
                FreshPaths = 2048,
            };
        }

        // The objective is flat in μ at its cap, so the curvature needs a floor.
        usual = usual with { Hidden = [4], Knots = 30, Sweeps = [3, 4], LeastCurvature = 0.01 };

        // Without shocks all paths are one, which cannot identify the response to the states.
        if (!IsRandom) return usual with { Ridge = 0.1, Paths = 2, FitPaths = 2, FreshPaths = 2 };

        // With noise, more joint updates let the distant years wander, since those count for so little.
        return usual with
        {
            Steps = 14,
            JointUpdates = 1,
            WarmStart = false,
            FitPaths = usual.FitPaths / 4,
            FreshPaths = usual.FreshPaths / 8,
        };
    }

    private Tensor ConsumedShare(Date at) => Sigmoid(FirstLogit + at[ConsumptionLogit]);

    // A soft minimum of 0 and -1 + trend + output. A sigmoid would never let μ reach 1, where it stays for centuries.
    // This nears 1 fast, and yet its derivative never quite vanishes.
    private Tensor LogAbatement(Date at)
    {
        Tensor belowCap = 1 - AbatementTrend(at.T, at[Zeta]) - at[AbatementOverTrend];
        return -Softplus(CapSharpness * belowCap) / CapSharpness;
    }

    // The rise in log μ if the cost of carbon keeps pace with output. The network corrects this, and so has little to
    // learn from the few paths on which μ is still below 1 in a distant year.
    private Tensor AbatementTrend(Tensor t, Tensor zeta)
    {
        Tensor outputGrowth = UsualOutput(t, zeta) / UsualOutput(0, 1);
        return Log(outputGrowth * 2 / BackstopDecline(t)) / (Theta2 - 1);
    }

    private Tensor UsualOutput(Tensor t, Tensor zeta) =>
        Population(t) * Pow(zeta * Productivity(t) * Pow(UsualCapitalOverOutput, Alpha), 1 / (1 - Alpha));

    private Tensor UsualConsumption(Tensor t, Tensor zeta)
    {
        Tensor investedShare = (Delta + UsualGrowth) * UsualCapitalOverOutput;
        return UsualNetShare * (1 - investedShare) * UsualOutput(t, zeta);
    }

    private Tensor UsualReward(Date at) => Pow(Beta, at.T) * Utility(UsualConsumption(at.T, at[Zeta]), at.T);

    // C U'(C) for ever, at the usual consumption.
    private Tensor ValueScale(Tensor t, Tensor zeta) =>
        Population(t) * Pow(UsualConsumption(t, zeta) / Population(t), 1 - 1 / Psi) / (1 - Beta);

    // Utility is nearly a power of the lognormal ζ, whose mean is known. Weighting the surprise in it by several
    // profiles in time allows for capital's lag, and the last year's stands for the tail.
    private Tensor[] ControlVariates(Tensor t, Tensor zeta)
    {
        Tensor logZeta = Log(zeta);
        Tensor variance = VarianceOfLogZeta(t);
        double power = (1 - 1 / Psi) / (1 - Alpha);
        Tensor size = Pow(Beta, t) * ValueScale(t, 1);
        Tensor surprise = size * (Exp(power * logZeta) - Exp(power * power / 2 * variance));
        Tensor isLastYear = Indicator(t > Horizon - 1.5);
        return
        [
            .. FadingTimes.Select(years => surprise * Exp(-t / years)),
            surprise * isLastYear,
            size * (logZeta * logZeta - variance),
            size * logZeta,
        ];
    }

    // A shock to χ that has had k years to act has moved log ζ by varsigma (1 - r^k)/(1 - r).
    private Tensor VarianceOfLogZeta(Tensor t)
    {
        // The sum of (1 - r^k)² for k from 1 to n.
        Tensor n = Max(t - 1, 0);
        Tensor decay = Pow(R, n);
        Tensor sumOfSquares = n - 2 * R * (1 - decay) / (1 - R) + R * R * (1 - decay * decay) / (1 - R * R);
        return Varrho * Varrho * t + Square(Varsigma / (1 - R)) * sumOfSquares;
    }
}
