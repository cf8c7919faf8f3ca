using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// The households of Krusell and Smith (1997) in continuous time, after Huang (2024, section 4). They have log utility, lose
/// and find jobs, and split their wealth x between bonds and risky capital k. docs/models/krusell.md has the equations.
/// </summary>
internal abstract partial record KrusellSmith : HouseholdModel
{
    // f = log c.
    private static readonly Unknown F = new("consumption", Scale: 0.02, Damping: 0.2);

    [Parameter("z", "productivity", Above = 0)] public Tensor Z { get; init; } = 4;
    [Parameter("alpha", "capital's share", Above = 0, Below = 1)] public Tensor Alpha { get; init; } = 0.36;
    [Parameter("delta", "depreciation rate", AtLeast = 0)] public Tensor Delta { get; init; } = 0.1;
    [Parameter("rho", "discount rate", Above = 0)] public Tensor Rho { get; init; } = 0.04;
    [Parameter("lam0", "job-finding rate", Above = 0)] public Tensor Lam0 { get; init; } = 2.667;
    [Parameter("lam1", "job-loss rate", Above = 0)] public Tensor Lam1 { get; init; } = 0.111;
    [Parameter("lbar", "labour of the employed", Above = 0)] public Tensor Lbar { get; init; } = 0.3271;
    [Parameter("g", "income of the unemployed", Above = 0)] public Tensor G { get; init; } = 0.8;
    [Parameter("b", "debt limit", Above = 0)] public double B { get; init; } = 2.4;
    [Parameter("sigma", "volatility of capital", AtLeast = 0, AtMost = 0.1)] public Tensor Sigma { get; init; } = 0.023;

    private Unknown V => new("value", Scale: 0.2, Damping: 0) { SlowDecay = (Rho.Number, double.PositiveInfinity) };

    protected Tensor Employment => Lam0 / (Lam0 + Lam1);

    protected Tensor L => Lbar * Employment;

    public override Equilibrium Equations(Economy at)
    {
        // The price of risk θ makes households hold all the capital, which clears the market for bonds. Exposures are per unit
        // of capital's volatility: η is that of f at fixed wealth, and v is a household's total.
        Tensor x = at.State, a = x + B, X = at.Mean(x), f = at[F], fx = at.Slope(F);
        Tensor eta = at.Response(F, agents: a * X / (X + B)), tolerance = 1 / Max(fx, 0.2 * Rho * Exp(-f));
        Tensor Wanted(Tensor theta) => (theta - eta) * tolerance;
        Tensor theta = Roots.Newton(
            theta => at.Mean(Clip(Wanted(theta), 0, a)) - X,
            guess: (X + at.Mean(eta * tolerance)) / at.Mean(tolerance), steps: 6);
        Tensor k = at.Hold(Clip(Wanted(theta), 0, a)), v = k * fx + at.Response(F, agents: k);
        Tensor multiplier = at.Hold(Where(Wanted(theta) > a, theta - v, 0)), constrained = at.Bottom * ByType(1, 0);

        // The unemployed at the debt limit consume their income.
        Market market = Clear(at, new(Exp(f), theta, v, multiplier, Free: 1 - constrained));
        Tensor r = market.Rate, w = Wage(market.Capital), s = market.Volatility, premium = s * s * theta;
        Tensor income = r * x + premium * k + ByType(G, w * Lbar), c = Where(constrained > 0, income, Exp(f));
        Motion motion = new(at, drift: income - c, volatility: [s * k], switching: [[0, Lam0], [Lam1, 0]]);

        // The Euler equation, with a multiplier where k = a binds, and the Bellman equation. For the very rich, c_x = ρ.
        Tensor euler = motion.DriftOf(F) - s * s * (v * v / 2 + multiplier) - (r - Rho) - ByType(Lam0, Lam1) * (c / Other(c) - 1);
        Tensor bellman = Log(c) + motion.DriftOf(V) + motion.Jumps(at[V]) - Rho * at[V];
        Equation[] equations =
        [
            new Equation(euler, ConsumptionTolerance).Except(constrained, Log(G - r * B) - f).Except(at.Top, Rho / c - fx),
            new Equation(bellman, ValueTolerance).Except(at.Top, 1 / c - at.Slope(V)),
        ];

        Output[] prices =
        [
            new("K", market.Capital, "goods", "capital"),
            new("r", r, "a year", "the risk-free rate"),
            new("w", w, "goods a year", "the wage of a unit of labour"),
            new("premium", premium, "a year", "the expected return on capital, less r"),
            .. market.Prices,
        ];
        return new(motion, equations)
        {
            Policy =
            [
                new("c", c, "goods a year", "consumption"),
                new("risky", Wanted(theta), "goods", "wealth held in capital; the rest is in bonds")
                {
                    Finish = (x, k) => Max(Min(k, x + B), 0),
                },
            ],
            Value = [new("value", at[V], "utils", "expected discounted log consumption"), .. prices],
            Volatility =
            [
                new("sigma_x", Wanted(theta), "goods per root year", "the exposure of wealth to the shock")
                {
                    Finish = (x, k) => s * Max(Min(k, x + B), 0),
                },
                new("sigma_c", motion.VolatilityOf(F), "per root year", "the exposure of log consumption to the shock"),
                new("sigma_value", motion.VolatilityOf(V), "utils per root year", "the exposure of the value to the shock"),
                .. market.Exposures,
            ],
            Aggregates =
            [
                .. prices, .. market.Exposures,
                new("Y", Production(market.Capital), "goods a year", "output"),
                new("C", at.Mean(c), "goods a year", "mean consumption"),
                new("employment", at.Mean(ByType(0, 1)), "share of households", "the share employed"),
                new("gini", at.Gini(), "", "the Gini coefficient of wealth"),
            ],
            Results = Results,
            Checks = [.. Checks(at, c, k, income), .. market.Checks],
        };
    }

    protected Tensor Production(Tensor K) => Z * Pow(L, 1 - Alpha) * Pow(K, Alpha);

    protected Tensor Rent(Tensor K) => Alpha * Production(K) / K;

    protected Tensor Wage(Tensor K) => (1 - Alpha) / L * Production(K);

    /// <summary>The supply side: what capital, interest rate and volatility go with the households' choices.</summary>
    protected abstract Market Clear(Economy at, Choices households);

    /// <summary>
    /// Consumption, θ, v, the multiplier on k ≤ a, and a mask of the households who are not held at the debt limit.
    /// </summary>
    protected sealed record Choices(Tensor Consumption, Tensor PriceOfRisk, Tensor Exposure, Tensor Multiplier, Tensor Free);

    /// <summary>Capital, the risk-free rate, and the volatility of the return on capital.</summary>
    protected sealed record Market(Tensor Capital, Tensor Rate, Tensor Volatility)
    {
        public Output[] Prices { get; init; } = [];

        public Output[] Exposures { get; init; } = [];

        public Requirement[] Checks { get; init; } = [];
    }
}
