using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Fernández-Villaverde, Hurtado and Nuño (2023), after Huang (2023, section 4). An expert with net worth N holds all
/// the capital, and borrows B from households who face labour risk. docs/models/frictions.md has the equations.
/// </summary>
internal partial record Frictions : HouseholdModel
{
    // f = log c.
    private static readonly Unknown F = new("consumption", Scale: 0.02, Damping: 0.1);
    private static readonly ScalarState NetWorth = new("N", "goods", "the expert's net worth");

    [Parameter("alpha", "capital's share", Above = 0, Below = 1)] public double Alpha { get; init; } = 0.35;
    [Parameter("delta", "depreciation rate", AtLeast = 0)] public double Delta { get; init; } = 0.1;
    [Parameter("gamma", "households' risk aversion", Above = 0)] public double Gamma { get; init; } = 2;
    [Parameter("rho", "households' discount rate", Above = 0)] public double Rho { get; init; } = 0.05;
    [Parameter("rho_hat", "the expert's discount rate", Above = 0)] public double RhoHat { get; init; } = 0.04971;
    [Parameter("sigma", "volatility of capital", AtLeast = 0, AtMost = 0.03)]
    public Tensor Sigma { get; init; } = 0.014;
    [Parameter("lam1", "rate from low to high labour", Above = 0)] public double Lam1 { get; init; } = 0.986;
    [Parameter("lam2", "rate from high to low labour", Above = 0)] public double Lam2 { get; init; } = 0.052;
    [Parameter("z1", "low labour", Above = 0, Below = 1)] public Tensor Z1 { get; init; } = 0.72;

    public override string Name => "frictions";

    public override string Description =>
        "Fernandez-Villaverde, Hurtado and Nuno (2023): a levered expert and the wealth distribution";

    private Unknown V => new("value", Scale: 0.2, Damping: 0) { SlowDecay = (Rho, double.PositiveInfinity) };

    // High labour, such that the mean is 1.
    private Tensor Z2 => 1 + Lam2 / Lam1 * (1 - Z1);

    public override Equilibrium Equations(Economy at)
    {
        // Firms and the expert.
        Tensor a = at.State;
        Tensor N = at[NetWorth];
        Tensor B = at.Mean(a);
        Tensor K = B + N;
        Tensor Y = Pow(K, Alpha);
        Tensor w = (1 - Alpha) * Y;
        Tensor r = Alpha * Y / K - Delta - Sigma * Sigma * K / N;

        // Households. Those with low labour and no wealth consume their wage.
        Tensor income = w * ByType(Z1, Z2) + r * a;
        Tensor isConstrained = at.Bottom * ByType(1, 0);
        Tensor c = Where(isConstrained > 0, income, Exp(at[F]));
        Tensor marginalUtility = Exp(-Gamma * Log(c));
        Motion motion = new(at, drift: income - c, volatility: [0], switching: [[0, Lam1], [Lam2, 0]])
        {
            [NetWorth] = new(Drift: Alpha * Y - Delta * K - r * B - RhoHat * N, Volatility: Sigma * K),
        };

        // Saving past the grid's top raises consumption in proportion to total wealth, and the value by u'(c).
        Tensor savedBeyond = at.Top * Max(income - c, 0);
        Tensor driftOfF = motion.DriftOf(F) + savedBeyond / (a + w / Rho);

        // The Euler and Bellman equations.
        Tensor aggregateRisk = Gamma / 2 * Square(motion.VolatilityOf(F));
        Tensor labourRisk = motion.Jumps(marginalUtility) / marginalUtility;
        Tensor euler = driftOfF - aggregateRisk - (r - Rho + labourRisk) / Gamma;
        Tensor bellman =
            Utility(c) + motion.DriftOf(V) + savedBeyond * marginalUtility + motion.Jumps(at[V]) - Rho * at[V];

        Output[] prices =
        [
            new("K", K, "goods", "capital"),
            new("B", B, "goods", "the expert's debt, which is the households' mean wealth"),
            new("r", r, "a year", "the risk-free rate"),
            new("w", w, "goods a year", "the wage of a unit of labour"),
        ];
        return new()
        {
            Motion = motion,
            [F] = new Equation(euler, ConsumptionTolerance).Except(isConstrained, Log(w * Z1) - at[F]),
            [V] = new Equation(bellman, ValueTolerance),
            Policy = [new("c", c, "goods a year", "consumption")],
            Value = [new("value", at[V], "utils", "expected discounted utility"), .. prices],
            Volatility =
            [
                new("sigma_c", motion.VolatilityOf(F), "per root year", "the exposure of log consumption to the shock"),
                new("sigma_value", motion.VolatilityOf(V), "utils per root year",
                    "the exposure of the value to the shock"),
                new("sigma_N", Sigma * K, "goods per root year",
                    "the exposure of the expert's net worth to the shock"),
            ],
            Aggregates =
            [
                .. prices,
                new("Y", Y, "goods a year", "output"),
                new("C", at.Mean(c), "goods a year", "the households' mean consumption"),
                new("share_high", at.Mean(ByType(0, 1)), "share of households", "the share with high labour"),
                new("gini", at.Gini(), "", "the Gini coefficient of the households' wealth"),
            ],
            Results = ["K", "B"],
            Checks = Checks(at, c, income, marginalUtility),
        };
    }

    private Tensor Utility(Tensor c) => Gamma == 1 ? Log(c) : (Exp((1 - Gamma) * Log(c)) - 1) / (1 - Gamma);
}
