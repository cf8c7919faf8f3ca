using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the grid, a guess, the states to train on, and what to certify.
internal partial record Frictions
{
    private static readonly Tolerance ConsumptionTolerance =
        new("relative error in consumption", Simulated: 3e-4, Anywhere: 5e-3);

    public override Agents Agents => new(
        State: new("a", "goods", "wealth"),
        Grid.AboveLimit(lowest: 0, unit: W0 / 2, highest: 40 * W0, count: 96),
        Type: new("high", "", "1 with high labour and 0 with low"),
        Types: 2);

    public override IReadOnlyList<ScalarState> Scalars => [NetWorth];

    public override IReadOnlyList<Unknown> Unknowns => [F, V];

    public override HouseholdModel WithoutRisk => this with { Sigma = 0 };

    // With no damping, the certificate takes a passing residual to last 1/ρ years. That overstates the error.
    private Tolerance ValueTolerance => new(
        "error in the value, as a share of lifetime consumption",
        Simulated: 2e-3, Anywhere: 3e-2, Unit: Rho * Math.Pow(W0, Gamma - 1));

    // Capital and the wage at rest, where r is the expert's discount rate.
    private double K0 => Math.Pow(Alpha / (RhoHat + Delta), 1 / (1 - Alpha));

    private double W0 => (1 - Alpha) * Math.Pow(K0, Alpha);

    private double ShareHigh => Lam1 / (Lam1 + Lam2);

    public override void Validate() => Require(
        RhoHat < Rho,
        $"rho_hat (the expert's discount rate) is {RhoHat}, but its range is 0 < rho_hat < rho = {Rho}. "
        + "Otherwise households would save without bound.");

    public override Guess Guess(Tensor state)
    {
        // Those with high labour save 3% of it, and the others run down their wealth, like its root near zero.
        Tensor dissaving = ByType(0.97 * Z2 - Z1, 0) * W0 * Sqrt(state / (W0 + state));
        return new()
        {
            Masses = ByType(1 - ShareHigh, ShareHigh) * WealthLaws.Gamma(Agents.Grid, shape: 3, mean: 0.4 * K0),
            [NetWorth] = 0.6 * K0,
            [F] = Log(W0 * ByType(Z1, 0.97 * Z2) + Rho * state + dissaving),
            [V] = Utility(W0 + Rho * state) / Rho,
        };
    }

    // The mass of each labour state within five distances of zero wealth.
    public override IEnumerable<Tensor> Summaries(Tensor state) =>
        from labour in new[] { ByType(1, 0), ByType(0, 1) }
        from distance in new[] { 0.05, 0.15, 0.5, 1.5, 5 }
        select labour * Exp(-state / (distance * W0));

    // Capital is tightly tied to its resting level, while its split into debt and net worth wanders for centuries.
    public override Tensor[] Draw(Economy steady, Draws draws)
    {
        Tensor B = steady.Mean(steady.State);
        Tensor N = steady[NetWorth];
        Tensor debt = draws.Uniform(0.28 * B, B + Min(0.46 * N, B));
        Tensor capital = K0 + Min(0.4 * N, 0.2 * K0) * draws.Uniform(-1, 1);
        return steady.With(WealthLaws.Draw(steady, draws, mean: debt), new() { [NetWorth] = capital - debt });
    }

    // A little inside what is drawn.
    public override IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady)
    {
        (double B, double N) = (steady["B"], steady["N"]);
        Require(N > 0.1 * K0,
            $"rho_hat (the expert's discount rate) is {RhoHat}, too near rho = {Rho}: "
            + $"households save B = {B:G4} of K = {K0:G4}, and the expert must keep a tenth of it. Lower rho_hat.");
        double reach = 0.8 * Math.Min(0.4 * N, 0.2 * K0);
        return
        [
            ("B", 0.33 * B, B + 0.92 * Math.Min(0.46 * N, B)),
            ("K", K0 - reach, K0 + reach),
            ("N", 0.2 * N, K0 + reach - 0.33 * B),
            ("share_high", ShareHigh - 0.01, ShareHigh + 0.01),
        ];
    }

    private Requirement[] Checks(Economy at, Tensor c, Tensor income, Tensor marginalUtility)
    {
        Tensor isInterior = Indicator(at.State > 0.05 * W0) * Indicator(at.State < 20 * W0);
        return
        [
            new("envelope", (at.Slope(V) / marginalUtility - 1) * isInterior, 5e-3,
                "gap between V_a / u'(c) and 1, away from the grid's ends: root mean square of each state's largest",
                Statistic.Rms),
            new("debt_limit", at.Bottom * Max(c / income - 1, 0), 1e-9,
                "consumption above income at zero wealth, as a share of income"),
            new("monotonicity", Min(at.Slope(F) * c / Rho - 0.5, 0), 0,
                "shortfall of the propensity to consume below half of rho, in units of rho"),
        ];
    }
}
