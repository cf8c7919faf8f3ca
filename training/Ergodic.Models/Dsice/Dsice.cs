using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Cai and Lontzek's (2019) model of the economy and the climate, as in Peng, Kou and Zhang (2024, section 7). A planner chooses
/// abatement μ and the share p of net output that is consumed. docs/models/dsice.md has the equations.
/// </summary>
internal sealed partial record Dsice : ControlModel
{
    [Parameter("horizon", "years with choices", AtLeast = 1, AtMost = 2000)] public int Horizon { get; init; } = 600;
    [Parameter("beta", "discount factor", Above = 0, Below = 1)] public Tensor Beta { get; init; } = 0.985;
    [Parameter("psi", "elasticity of substitution over time", Above = 0)] public double Psi { get; init; } = 1.5;
    [Parameter("delta", "depreciation rate", Above = 0, AtMost = 1)] public double Delta { get; init; } = 0.1;
    [Parameter("alpha", "capital's share", Above = 0, AtMost = 0.5)] public double Alpha { get; init; } = 0.3;
    [Parameter("K0", "first capital", Above = 0)] public Tensor K0 { get; init; } = 137;
    [Parameter("A0", "first productivity", Above = 0)] public Tensor A0 { get; init; } = 0.0272;
    [Parameter("alpha1", "first growth rate of productivity")] public Tensor Alpha1 { get; init; } = 0.0092;
    [Parameter("alpha2", "decline of that rate", Above = 0)] public Tensor Alpha2 { get; init; } = 0.001;
    [Parameter("sigma0", "first emissions for a unit of output", Above = 0)] public Tensor Sigma0 { get; init; } = 0.13418;
    [Parameter("backstop", "first cost of abating the last ton", Above = 0)] public Tensor Backstop { get; init; } = 1.17;
    [Parameter("theta2", "curvature of the cost of abatement", Above = 1)] public Tensor Theta2 { get; init; } = 2.8;
    [Parameter("pi1", "linear damage", AtLeast = 0)] public Tensor Pi1 { get; init; } = 0;
    [Parameter("pi2", "quadratic damage", AtLeast = 0)] public Tensor Pi2 { get; init; } = 0.0028388;
    [Parameter("eta", "forcing from doubled carbon", AtLeast = 0)] public Tensor Eta { get; init; } = 3.8;
    [Parameter("xi1", "warming from forcing", AtLeast = 0)] public Tensor Xi1 { get; init; } = 0.037;
    [Parameter("phi12", "flow of carbon, air to upper ocean", AtLeast = 0, Below = 1)] public double Phi12 { get; init; } = 0.019;
    [Parameter("phi21", "upper ocean to air", AtLeast = 0, Below = 0.5)] public double Phi21 { get; init; } = 0.01;
    [Parameter("phi23", "upper to lower ocean", AtLeast = 0, Below = 0.5)] public double Phi23 { get; init; } = 0.0054;
    [Parameter("phi32", "lower to upper ocean", AtLeast = 0, Below = 1)] public double Phi32 { get; init; } = 0.00034;
    [Parameter("Phi_T", "heat matrix, by rows", AtLeast = 0, Below = 1)]
    public double[] PhiT { get; init; } = [0.9482, 0.01, 0.0048, 0.99];
    [Parameter("M0", "first carbon in air, upper and lower ocean", Above = 0)]
    public double[] M0 { get; init; } = [808.9, 1255, 18365];
    [Parameter("T0", "first warming of air and ocean")] public double[] T0 { get; init; } = [0.7307, 0.0068];
    [Parameter("varrho", "volatility of log productivity", AtLeast = 0)] public Tensor Varrho { get; init; } = 0.035;
    [Parameter("r", "persistence of its growth", AtLeast = 0, Below = 1)] public Tensor R { get; init; } = 0.775;
    [Parameter("varsigma", "volatility of its growth", AtLeast = 0)] public Tensor Varsigma { get; init; } = 0.008;

    public override string Name => "dsice";

    public override string Description => "Cai and Lontzek (2019): the social cost of carbon under risk to growth";

    public override IReadOnlyList<PathState> States =>
    [
        new("K", "trillion $", "capital"), new("M_AT", "GtC", "carbon in the air"), new("M_UO", "GtC", "in the upper ocean"),
        new("M_LO", "GtC", "in the lower ocean"), new("T_AT", "degrees C", "warming of the air"),
        new("T_OC", "degrees C", "warming of the ocean"), new("zeta", "", "productivity over its trend"),
        new("chi", "a year", "the persistent part of its growth"), .. TippingStates,
    ];

    public override IReadOnlyList<Shock> Shocks =>
        [new("w1", ShockKind.Brownian), new("w2", ShockKind.Brownian), .. TippingShocks];

    public override int Periods => Horizon;

    public override int Controls => 2;

    private double[,] CarbonFlows =>
        new[,] { { 1 - Phi12, Phi21, 0 }, { Phi12, 1 - Phi21 - Phi23, Phi32 }, { 0, Phi23, 1 - Phi32 } };

    private double[,] HeatFlows => new[,] { { PhiT[0], PhiT[1 % PhiT.Length] }, { PhiT[2 % PhiT.Length], PhiT[^1] } };

    public override void Validate()
    {
        foreach ((string name, double[] values, int length) in new[] { ("Phi_T", PhiT, 4), ("M0", M0, 3), ("T0", T0, 2) })
            Require(values.Length == length || values.Length == 1, $"{name} has {values.Length} entries, but needs {length}.");
        Require(
            (1 - HeatFlows[0, 0]) * (1 - HeatFlows[1, 1]) > HeatFlows[0, 1] * HeatFlows[1, 0],
            "Phi_T makes warming grow without bound. Its rows should each add up to 1 or less.");
        Require(
            (Backstop * Sigma0 / Theta2).Number < 1, "Full abatement would cost more than all output. Lower backstop or sigma0.");
    }

    public override Tensor[] Start(Tensor chosen, Tensor? draws) =>
        [K0, M0[0], M0[1 % M0.Length], M0[^1], T0[0], T0[^1], 1, 0, .. Tipping ? new Tensor[] { 0, 0, 1 } : []];

    public override Period Advance(Date at)
    {
        (Tensor t, Tensor K, Tensor[] M, Tensor[] T, Tensor zeta, Tensor chi) =
            (at.T, at.X[0], at.X[1..4], at.X[4..6], at.X[6], at.X[7]);
        Tensor sigma = Sigma0 * Exp((Exp(-0.003 * t) - 1) * (0.0073 / 0.003));
        Tensor theta1 = Backstop / (2 * Theta2) * sigma * (1 + Exp(-0.005 * t));

        // A sigmoid would never let μ reach 1, where it stays for centuries. This nears it fast, and never quite loses its slope.
        Tensor logMu = -Softplus(30 * (1 - AbatementTrend(t, zeta) - at.Output[0])) / 30;
        Tensor mu = Exp(logMu), p = Sigmoid(1 + at.Output[1]);
        Tensor f = zeta * Productivity(t) * Pow(K, Alpha) * Pow(Population(t), 1 - Alpha), Y = f * Undamaged(T[0], at.X);
        Tensor N = (1 - theta1 * Exp(Theta2 * logMu)) * Y, C = p * N, E = sigma * (1 - mu) * f + 1.1 * Exp(-0.01 * t);
        Tensor[] carbon = Times(CarbonFlows, M), heat = Times(HeatFlows, T);
        Tensor[] next =
        [
            (1 - Delta) * K + N - C, carbon[0] + E, carbon[1], carbon[2], heat[0] + Xi1 * Forcing(M[0], t), heat[1],
            zeta * Exp(chi + Varrho * at.Shocks[0]), R * chi + Varsigma * at.Shocks[1], .. Tip(at),
        ];

        Tensor discount = Pow(Beta, t), usual = discount * Utility(UsualConsumption(t, zeta), t), scale = ValueScale(t, zeta);
        Tensor scc = at.Fitted[2] / at.Fitted[1] * K / 100;
        Tensor abating = 1000 * theta1 * Theta2 * Exp((Theta2 - 1) * logMu) * Y / (sigma * f);
        return new(next, Weighted(discount * Utility(C, t), usual, at.X))
        {
            Records = [discount * scale, usual, Likelihood(at.X), K],
            Variates = Variates(t, zeta),
            Policy = [new("mu", mu, "", "the share of emissions abated"), new("p", p, "", "the share of net output consumed")],
            Value =
            [
                new("value", at.Fitted[0] * scale, "utility", "utility from this year on, discounted to it"),
                new("scc", scc, "$ a ton of carbon", "the social cost of carbon"),
                new("Y", Y, "trillion $ a year", "output after damages"), new("C", C, "trillion $ a year", "consumption"),
                new("E", E, "GtC a year", "emissions"),
            ],
            Checks =
            [
                new("carbon_cost", Where(mu < 0.9, (scc - abating) / (abating + 5), 0), IsRandom ? 0.15 : 0.05,
                    "relative gap between scc and the marginal cost of abating, where mu is free", Statistic.Rms),
            ],
        };
    }

    public override Tensor Objective(History path) => path.Rewards.Sum() + Tail(path.End).Weighted;

    private static Tensor Population(Tensor t) => 8600 - 2086 * Exp(-0.035 * t);

    private Tensor Productivity(Tensor t) => A0 * Exp(Alpha1 / Alpha2 * (1 - Exp(-Alpha2 * t)));

    private Tensor Undamaged(Tensor warming, Tensor[] x) => (1 - TippingDamage(x)) / (1 + warming * (Pi1 + Pi2 * warming));

    private Tensor Forcing(Tensor carbon, Tensor t) => Eta / Math.Log(2) * Log(carbon / 596.4) + Min(0.3, -0.06 + 0.0036 * t);

    private Tensor Utility(Tensor C, Tensor t) =>
        Population(t) * (Psi == 1 ? Log(C / Population(t)) : Pow(C / Population(t), 1 - 1 / Psi) / (1 - 1 / Psi));

    private static Tensor[] Times(double[,] matrix, Tensor[] x) =>
        [.. x.Select((_, i) => x.Select((entry, j) => matrix[i, j] * entry).Aggregate((a, b) => a + b))];
}
