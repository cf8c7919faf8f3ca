using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Cai and Lontzek's (2019) model of the economy and the climate, as in Peng, Kou and Zhang (2024, section 7). A
/// planner chooses the share μ of emissions that is abated, and the share p of net output that is consumed. t counts
/// years from 2005. docs/models/dsice.md has the equations.
/// </summary>
internal partial record Dsice : ControlModel
{
    // Carbon in the air before industry, in GtC.
    private const double PreindustrialCarbon = 596.4;

    private static readonly PathState Capital = new("K", "trillion $", "capital");
    private static readonly PathState CarbonInAir = new("M_AT", "GtC", "carbon in the air");
    private static readonly PathState CarbonInUpperOcean = new("M_UO", "GtC", "in the upper ocean");
    private static readonly PathState CarbonInLowerOcean = new("M_LO", "GtC", "in the lower ocean");
    private static readonly PathState AirWarming = new("T_AT", "degrees C", "warming of the air");
    private static readonly PathState OceanWarming = new("T_OC", "degrees C", "warming of the ocean");
    private static readonly PathState Zeta = new("zeta", "", "productivity over its trend");
    private static readonly PathState Chi = new("chi", "a year", "the persistent part of its growth");

    // To the level of productivity, and to its growth.
    private static readonly Shock W1 = "w1", W2 = "w2";

    public override string Name => "dsice";

    public override string Description => "Cai and Lontzek (2019): the social cost of carbon under risk to growth";

    public override IReadOnlyList<PathState> States =>
    [
        Capital, CarbonInAir, CarbonInUpperOcean, CarbonInLowerOcean, AirWarming, OceanWarming, Zeta, Chi,
        .. TippingStates,
    ];

    public override IReadOnlyList<Shock> Shocks => [W1, W2, .. TippingShocks];

    public override int Periods => Horizon;

    public override Tensor[] Start(Tensor chosen, Tensor? draws)
    {
        Named<Tensor> first = new() { [Capital] = K0, [Zeta] = 1, [Chi] = 0 };
        (first[CarbonInAir], first[CarbonInUpperOcean], first[CarbonInLowerOcean]) = FirstCarbon;
        (first[AirWarming], first[OceanWarming]) = FirstWarming;
        if (Tipping) (first[Stage], first[Chain], first[Likelihood]) = (0, 0, 1);
        return States.From(first);
    }

    public override Period Advance(Date at)
    {
        Tensor t = at.T, K = at[Capital], zeta = at[Zeta], chi = at[Chi];
        Tensor M_AT = at[CarbonInAir], M_UO = at[CarbonInUpperOcean], M_LO = at[CarbonInLowerOcean];
        Tensor T_AT = at[AirWarming], T_OC = at[OceanWarming];
        Tensor logMu = LogAbatement(at), mu = Exp(logMu), p = ConsumedShare(at);

        // Production: gross, after damages, and after the cost θ1 μ^θ2 of abatement.
        Tensor f = zeta * Productivity(t) * Pow(K, Alpha) * Pow(Population(t), 1 - Alpha);
        Tensor Y = f * ShareUndamaged(T_AT, TippingDamage(at.States));
        Tensor N = (1 - Theta1(t) * Exp(Theta2 * logMu)) * Y;
        Tensor C = p * N;

        // Emissions, from industry and from land.
        Tensor E = Sigma(t) * (1 - mu) * f + LandEmissions(t);

        Named<Tensor> next = new()
        {
            [Capital] = (1 - Delta) * K + N - C,

            // The carbon cycle.
            [CarbonInAir] = (1 - Phi12) * M_AT + Phi21 * M_UO + E,
            [CarbonInUpperOcean] = Phi12 * M_AT + (1 - Phi21 - Phi23) * M_UO + Phi32 * M_LO,
            [CarbonInLowerOcean] = Phi23 * M_UO + (1 - Phi32) * M_LO,

            // Temperature.
            [AirWarming] = Heat.AirFromAir * T_AT + Heat.AirFromOcean * T_OC + Xi1 * Forcing(M_AT, t),
            [OceanWarming] = Heat.OceanFromAir * T_AT + Heat.OceanFromOcean * T_OC,

            // Risk to productivity.
            [Zeta] = zeta * Exp(chi + Varrho * at[W1]),
            [Chi] = R * chi + Varsigma * at[W2],
        };
        if (Tipping) (next[Stage], next[Chain], next[Likelihood]) = NextTipping(at);

        // Where μ is below its cap, the planner equates these two. Both are in dollars a ton.
        Tensor scc = SocialCostOfCarbon(at);
        Tensor marginalAbatementCost =
            DollarsATon * Theta1(t) * Theta2 * Exp((Theta2 - 1) * logMu) * Y / (Sigma(t) * f);

        Tensor usualReward = UsualReward(at);
        return new()
        {
            NextStates = next,
            Reward = LikelihoodWeighted(Pow(Beta, t) * Utility(C, t), usualReward, at.States),
            Policy =
            [
                new("mu", mu, "", "the share of emissions abated"),
                new("p", p, "", "the share of net output consumed"),
            ],
            Value =
            [
                new("value", Value(at), "utility", "utility from this year on, discounted to it"),
                new("scc", scc, "$ a ton of carbon", "the social cost of carbon"),
                new("Y", Y, "trillion $ a year", "output after damages"),
                new("C", C, "trillion $ a year", "consumption"),
                new("E", E, "GtC a year", "emissions"),
            ],
            Checks = [CarbonCostCheck(mu, scc, marginalAbatementCost)],

            // For the value fit and the Monte Carlo means.
            [ScaleByYear] = Pow(Beta, t) * ValueScale(t, zeta),
            [UsualRewardByYear] = usualReward,
            [LikelihoodByYear] = Tipping ? at[Likelihood] : 1,
            [CapitalByYear] = K,
            Variates = ControlVariates(t, zeta),
        };
    }

    public override Tensor Objective(History path) => path.Rewards.Sum() + Tail(path.Last).Utility;

    // L, in millions.
    private static Tensor Population(Tensor t) => 8600 - 2086 * Exp(-0.035 * t);

    private static Tensor LandEmissions(Tensor t) => 1.1 * Exp(-0.01 * t);

    // The cost of abating the last ton falls to half its first level. This is twice the share that is left.
    private static Tensor BackstopDecline(Tensor t) => 1 + Exp(-0.005 * t);

    // A, the trend of productivity.
    private Tensor Productivity(Tensor t) => A0 * Exp(Alpha1 / Alpha2 * (1 - Exp(-Alpha2 * t)));

    // Emissions for a unit of output. They fall by 0.73% a year at first, and that rate declines by 0.3% a year.
    private Tensor Sigma(Tensor t) => Sigma0 * Exp((Exp(-0.003 * t) - 1) * (0.0073 / 0.003));

    // The share of output that full abatement would cost.
    private Tensor Theta1(Tensor t) => Backstop / (2 * Theta2) * Sigma(t) * BackstopDecline(t);

    private Tensor ShareUndamaged(Tensor T_AT, Tensor D) => (1 - D) / (1 + T_AT * (Pi1 + Pi2 * T_AT));

    // F, in watts a square metre.
    private Tensor Forcing(Tensor M_AT, Tensor t)
    {
        Tensor fromCarbon = Eta / Math.Log(2) * Log(M_AT / PreindustrialCarbon);
        Tensor fromOtherGases = Min(0.3, -0.06 + 0.0036 * t);
        return fromCarbon + fromOtherGases;
    }

    private Tensor Utility(Tensor C, Tensor t)
    {
        Tensor L = Population(t);
        return L * (Psi == 1 ? Log(C / L) : Pow(C / L, 1 - 1 / Psi) / (1 - 1 / Psi));
    }
}
