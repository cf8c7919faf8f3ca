using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training.Models;

/// <summary>
/// Krusell and Smith (1997) in continuous time, after Huang (2024, section 4). Households with log utility lose and find
/// jobs, and split their wealth x between bonds and risky capital k. docs/models/krusell.md derives the equations.
/// </summary>
internal sealed partial record Krusell : HouseholdModel
{
    // f = log c, and the value V.
    private static readonly Unknown F = new("consumption", Scale: 0.02, Damping: 0.2), V = new("value", Scale: 0.2, Damping: 0);

    [Parameter("z", "productivity", Above = 0)] public double Z { get; init; } = 4;
    [Parameter("alpha", "capital's share", Above = 0, Below = 1)] public double Alpha { get; init; } = 0.36;
    [Parameter("delta", "depreciation rate", AtLeast = 0)] public double Delta { get; init; } = 0.1;
    [Parameter("rho", "discount rate", Above = 0)] public double Rho { get; init; } = 0.04;
    [Parameter("lam0", "job-finding rate", Above = 0)] public double Lam0 { get; init; } = 2.667;
    [Parameter("lam1", "job-loss rate", Above = 0)] public double Lam1 { get; init; } = 0.111;
    [Parameter("lbar", "labour of the employed", Above = 0)] public double Lbar { get; init; } = 0.3271;
    [Parameter("g", "income of the unemployed", Above = 0)] public double G { get; init; } = 0.8;
    [Parameter("b", "debt limit", Above = 0)] public double B { get; init; } = 2.4;
    [Parameter("sigma", "volatility of capital", AtLeast = 0)] public double Sigma { get; init; } = 0.023;

    public override string Name => "krusell";

    public override string Description => "Krusell and Smith (1997) in continuous time: unemployment risk, bonds and risky capital";

    private double Employment => Lam0 / (Lam0 + Lam1);

    private double L => Lbar * Employment;

    public override Equilibrium Equations(Economy at)
    {
        // Firms.
        Tensor x = at.State, a = x + B, K = at.Mean(x);
        Tensor output = Z * Pow(K, Alpha) * Math.Pow(L, 1 - Alpha), rK = Alpha * output / K, w = (1 - Alpha) * output / L;

        // The price of risk θ clears the market for capital, and so that for bonds. η is the exposure of f at fixed wealth.
        Tensor f = at[F], fx = at.Slope(F);
        Tensor eta = at.Response(F, agents: a * K / (K + B)), tolerance = 1 / Max(fx, 0.2 * Rho * Exp(-f));
        Tensor Wanted(Tensor theta) => (theta - eta) * tolerance;
        Tensor theta = Roots.Newton(
            theta => at.Mean(Clip(Wanted(theta), 0, a)) - K,
            guess: (K + at.Mean(eta * tolerance)) / at.Mean(tolerance), steps: 6);
        Tensor k = at.Hold(Clip(Wanted(theta), 0, a)), premium = Sigma * Sigma * theta, r = rK - Delta - premium;

        // Households. The unemployed at the debt limit consume their income.
        Tensor income = r * x + premium * k + ByType(G, w * Lbar), constrained = at.Bottom * ByType(1, 0);
        Tensor c = Where(constrained > 0, income, Exp(f));
        Motion motion = new(at, drift: income - c, volatility: [Sigma * k], switching: [[0, Lam0], [Lam1, 0]]);

        // The Euler equation, with a multiplier where k = a binds, and the Bellman equation. The very rich consume ρ of their wealth.
        Tensor v = k * fx + at.Response(F, agents: k), multiplier = at.Hold(Where(Wanted(theta) > a, theta - v, 0));
        Tensor euler = motion.DriftOf(F) - Sigma * Sigma * (v * v / 2 + multiplier) - (r - Rho) - c * motion.Jumps(1 / c);
        Tensor bellman = Log(c) + motion.DriftOf(V) + motion.Jumps(at[V]) - Rho * at[V];
        Equation[] equations =
        [
            new Equation(euler, ConsumptionTolerance).Except(constrained, Log(G - r * B) - f).Except(at.Top, Rho / c - fx),
            new Equation(bellman, ValueTolerance).Except(at.Top, 1 / c - at.Slope(V)),
        ];

        Output[] prices =
        [
            new("K", K, "goods", "capital, which is mean wealth"),
            new("r", r, "a year", "the risk-free rate"),
            new("w", w, "goods a year", "the wage of a unit of labour"),
            new("premium", premium, "a year", "the expected return on capital, less r"),
        ];
        return new(motion, equations)
        {
            Policy =
            [
                new("c", c, "goods a year", "consumption"),
                new("risky", Wanted(theta), "goods", "capital held; the rest of wealth is in bonds") { Finish = (x, k) => Max(Min(k, x + B), 0) },
            ],
            Value = [new("value", at[V], "utils", "expected discounted log consumption"), .. prices],
            Volatility =
            [
                new("sigma_x", Sigma * Wanted(theta), "goods per root year", "the exposure of wealth to the shock")
                {
                    Finish = (x, exposure) => Max(Min(exposure, Sigma * (x + B)), 0),
                },
                new("sigma_c", motion.VolatilityOf(F), "per root year", "the exposure of log consumption to the shock"),
                new("sigma_value", motion.VolatilityOf(V), "utils per root year", "the exposure of the value to the shock"),
            ],
            Aggregates =
            [
                .. prices,
                new("Y", output, "goods a year", "output"),
                new("C", at.Mean(c), "goods a year", "mean consumption"),
                new("employment", at.Mean(ByType(0, 1)), "share of households", "the share employed"),
                new("gini", at.Gini(), "", "the Gini coefficient of wealth"),
            ],
            Results = ["K", "r"],
            Checks = Checks(at, c, k, income),
        };
    }
}
