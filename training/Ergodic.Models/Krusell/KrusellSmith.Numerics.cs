using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the grid, a guess, the states to train on, and what to certify.
internal abstract partial record KrusellSmith
{
    private static readonly Tolerance ConsumptionTolerance =
        new("relative error in consumption", Simulated: 4e-4, Anywhere: 5e-3);

    public override Agents Agents => new(
        State: new("x", "goods", "wealth"),
        Grid.AboveLimit(lowest: -B, unit: Unit / 2, highest: -B + 200 * Unit, count: 96),
        Type: new("employed", "", "1 if employed and 0 if not"),
        Types: 2);

    public override IReadOnlyList<Unknown> Unknowns => [F, V];

    public override HouseholdModel WithoutRisk => this with { Sigma = 0 };

    protected abstract string[] Results { get; }

    /// <summary>The aggregate that is mean wealth.</summary>
    protected abstract string Wealth { get; }

    /// <summary>The price and the rent of capital at rest with one household, where r = ρ.</summary>
    protected abstract (double Price, double Rent) AtRest { get; }

    // With no damping, the certificate takes a passing residual to last 1/ρ years. That overstates the error.
    private Tolerance ValueTolerance => new(
        "error in the value, as a share of lifetime consumption", Simulated: 2e-3, Anywhere: 3e-2, Unit: Rho.Number);

    // Labour, capital, wealth and the wage in that economy at rest.
    private double L0 => Lbar.Number * (Lam0.Number / (Lam0.Number + Lam1.Number));

    private double K0 => L0 * Math.Pow(Alpha.Number * Z.Number / AtRest.Rent, 1 / (1 - Alpha.Number));

    private double X0 => AtRest.Price * K0;

    private double W0 => (1 - Alpha.Number) * Z.Number * Math.Pow(K0 / L0, Alpha.Number);

    // The scale of wealth: about 1 at the default parameters.
    private double Unit => (X0 + B) / 14.4;

    // How far the domain reaches to each side in log wealth, whose standard deviation is about 2 σ.
    private double Reach => Math.Max(0.25, 7 * Sigma.Number);

    // Training draws from further out, since paths lead inward and the premium rests on a derivative by K.
    private double DrawnReach => Reach + 0.06;

    public override void Validate()
    {
        double highestRate = (Rho.Number + Delta.Number) * Math.Exp((1 - Alpha.Number) * DrawnReach) - Delta.Number;
        Require(B * highestRate < G.Number,
            $"b (debt limit) is {B}, but its range is 0 < b < {G / highestRate:G4} at these parameters. "
            + $"The unemployed earn g = {G}, and must be able to pay interest on b at r = {highestRate:G3}, "
            + "the highest rate in the trained domain.");

        double earnings = W0 * Lbar.Number;
        Require(G.Number < 0.9 * earnings,
            $"g (income of the unemployed) is {G}, but its range is 0 < g < {0.9 * earnings:G4} at these parameters. "
            + $"The employed earn about {earnings:G4}, "
            + "and without income risk the distribution of wealth has no steady state.");
    }

    public override Guess Guess(Tensor state)
    {
        // The unemployed run down their wealth, like its root near the limit.
        Tensor aboveLimit = state + B;
        Tensor dissaving = ByType(0.15 * W0 * Lbar, 0) * Sqrt(aboveLimit / (Unit + aboveLimit));
        return new()
        {
            Masses = ByType(1 - Employment, Employment) * WealthLaws.Gamma(Agents.Grid, shape: 3, mean: X0 + B),
            [F] = Log(ByType(G, W0 * Lbar) + Rho * state + dissaving),
            [V] = Log(Rho * state + W0 * L + G) / Rho,
        };
    }

    // The mass of each status within some distances of the debt limit.
    public override IEnumerable<Tensor> Summaries(Tensor state)
    {
        Tensor Within(double distance) => Exp(-(state + B) / (distance * Unit));
        return
        [
            .. new[] { 0.1, 0.5, 2, 10 }.Select(distance => IsUnemployed * Within(distance)),
            .. new[] { 0.1, 0.25, 0.6, 1.2, 2.4, 5, 10, 25 }.Select(distance => IsEmployed * Within(distance)),
        ];
    }

    public override Tensor[] Draw(Economy steady, Draws draws)
    {
        Tensor meanWealth = steady.Mean(steady.State) * Exp(draws.Uniform(-DrawnReach, DrawnReach));
        return steady.With(WealthLaws.Draw(steady, draws, meanWealth));
    }

    // Labour is taken at its stationary level, so the share employed must be near that too.
    public override IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady) =>
    [
        (Wealth, steady[Wealth] * Math.Exp(-Reach), steady[Wealth] * Math.Exp(Reach)),
        ("employment", steady["employment"] - 0.01, steady["employment"] + 0.01),
    ];

    private Requirement[] Checks(Economy at, Tensor c, Tensor k, Tensor income) =>
    [
        new("envelope", (at.Slope(V) * c - 1) * Indicator(at.State + B > 0.1 * Unit), 5e-3,
            "gap between V_x c and 1, away from the debt limit: root mean square of each state's largest",
            Statistic.Rms),
        new("bond_market", at.Mean(at.State - k) / at.Mean(at.State), 1e-6,
            "net demand for bonds, as a share of capital"),
        new("debt_limit", at.Bottom * Max(c / income - 1, 0), 1e-9,
            "consumption above income at the debt limit, as a share of income"),
        new("monotonicity", Min(at.Slope(F) * c / Rho - 0.5, 0), 0,
            "shortfall of the propensity to consume below half of rho, in units of rho"),
    ];
}
