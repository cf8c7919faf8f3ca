using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// The households of Krusell and Smith (1997) in continuous time, after Huang (2024, section 4). They have log utility,
/// lose and find jobs, and split their wealth x between bonds and risky capital k. docs/models/krusell.md has the
/// equations.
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

    protected Tensor Employment => Lam0 / (Lam0 + Lam1);

    protected Tensor L => Lbar * Employment;

    // The rate at which each status ends.
    protected Tensor Lambda => ByType(Lam0, Lam1);

    private static Tensor IsUnemployed => ByType(1, 0);

    private static Tensor IsEmployed => ByType(0, 1);

    private Unknown V => new("value", Scale: 0.2, Damping: 0) { SlowDecay = (Rho.Number, double.PositiveInfinity) };

    public override Equilibrium Equations(Economy at)
    {
        Tensor x = at.State;
        Tensor f = at[F];
        Tensor isConstrained = at.Bottom * IsUnemployed;
        Portfolio portfolio = ChoosePortfolio(at);
        Tensor k = portfolio.Capital;
        Tensor v = portfolio.Exposure;

        // Prices.
        Market market = Clear(at, Exp(f), portfolio, isFree: 1 - isConstrained);
        Tensor r = market.Rate;
        Tensor w = Wage(market.Capital);
        Tensor s = market.Volatility;
        Tensor premium = s * s * portfolio.PriceOfRisk;

        // The budget. The unemployed at the debt limit consume their income.
        Tensor income = r * x + premium * k + ByType(G, w * Lbar);
        Tensor c = Where(isConstrained > 0, income, Exp(f));
        Motion motion = new(at, drift: income - c, volatility: [s * k], switching: [[0, Lam0], [Lam1, 0]]);

        // The Euler and Bellman equations.
        Tensor capitalRisk = s * s * (v * v / 2 + portfolio.Multiplier);
        Tensor jobRisk = Lambda * (c / Other(c) - 1);
        Tensor euler = motion.DriftOf(F) - capitalRisk - (r - Rho) - jobRisk;
        Tensor bellman = Log(c) + motion.DriftOf(V) + motion.Jumps(at[V]) - Rho * at[V];

        Output[] prices =
        [
            new("K", market.Capital, "goods", "capital"),
            new("r", r, "a year", "the risk-free rate"),
            new("w", w, "goods a year", "the wage of a unit of labour"),
            new("premium", premium, "a year", "the expected return on capital, less r"),
            .. market.Prices,
        ];
        return new()
        {
            Motion = motion,

            // For the very rich, c_x = ρ and V_x = 1/c.
            [F] = new Equation(euler, ConsumptionTolerance)
                .Except(isConstrained, Log(G - r * B) - f)
                .Except(at.Top, Rho / c - at.Slope(F)),
            [V] = new Equation(bellman, ValueTolerance).Except(at.Top, 1 / c - at.Slope(V)),
            Policy =
            [
                new("c", c, "goods a year", "consumption"),
                new("risky", portfolio.Desired, "goods", "wealth held in capital; the rest is in bonds")
                {
                    Finish = Feasible,
                },
            ],
            Value = [new("value", at[V], "utils", "expected discounted log consumption"), .. prices],
            Volatility =
            [
                new("sigma_x", portfolio.Desired, "goods per root year", "the exposure of wealth to the shock")
                {
                    Finish = (wealth, desired) => s * Feasible(wealth, desired),
                },
                new("sigma_c", motion.VolatilityOf(F), "per root year", "the exposure of log consumption to the shock"),
                new("sigma_value", motion.VolatilityOf(V), "utils per root year",
                    "the exposure of the value to the shock"),
                .. market.Exposures,
            ],
            Aggregates =
            [
                .. prices,
                .. market.Exposures,
                new("Y", Production(market.Capital), "goods a year", "output"),
                new("C", at.Mean(c), "goods a year", "mean consumption"),
                new("employment", at.Mean(IsEmployed), "share of households", "the share employed"),
                new("gini", at.Gini(), "", "the Gini coefficient of wealth"),
            ],
            Results = Results,
            AssetPrices = market.AssetPrices,
            Checks = [.. Checks(at, c, k, income), .. market.Checks],
        };
    }

    protected Tensor Production(Tensor K) => Z * Pow(L, 1 - Alpha) * Pow(K, Alpha);

    protected Tensor Rent(Tensor K) => Alpha * Production(K) / K;

    protected Tensor Wage(Tensor K) => (1 - Alpha) / L * Production(K);

    /// <summary>The supply side: the capital, interest rate and volatility that go with households' choices.</summary>
    /// <param name="at">The economy.</param>
    /// <param name="c">Consumption.</param>
    /// <param name="portfolio">The holdings of capital.</param>
    /// <param name="isFree">1 for the households who are not held at the debt limit.</param>
    protected abstract Market Clear(Economy at, Tensor c, Portfolio portfolio, Tensor isFree);

    /// <summary>Capital, the risk-free rate, and the volatility of the return on capital.</summary>
    protected sealed record Market(Tensor Capital, Tensor Rate, Tensor Volatility)
    {
        public Output[] Prices { get; init; } = [];

        public Output[] Exposures { get; init; } = [];

        public AssetPrice[] AssetPrices { get; init; } = [];

        public Requirement[] Checks { get; init; } = [];
    }
}
