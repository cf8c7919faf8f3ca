using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Portfolio choice with Epstein-Zin utility and stochastic volatility (Peng, Kou and Zhang 2024, section 5). The value
/// of wealth x is x^(1-γ) g(t, y)^k / (1-γ). A state ξ carries g along each path. The control is its exposure to y,
/// which must bring ξ to g_T at the end. docs/models/heston.md has the equations.
/// </summary>
internal partial record Heston : ControlModel
{
    private static readonly PathState Factor = new("y", "", "the volatility factor");
    private static readonly PathState Xi =
        new("xi", "", "g, as carried along the path by its own equation") { IsAccount = true };
    private static readonly PathState Wealth =
        new("wealth", "first wealth", "the investor's wealth") { IsAccount = true };

    // B moves y. W is the part of returns that is independent of it.
    private static readonly Shock B = "B", W = "W";

    [Parameter("T", "horizon", Above = 0)] public double T { get; init; } = 10;
    [Parameter("r", "interest rate")] public Tensor R { get; init; } = 0.05;
    [Parameter("delta", "discount rate", Above = 0)] public Tensor Delta { get; init; } = 0.08;
    [Parameter("gamma", "risk aversion", Above = 0)] public Tensor Gamma { get; init; } = 2;
    [Parameter("psi", "elasticity of substitution over time", Above = 0)] public double Psi { get; init; } = 0.125;
    [Parameter("rho", "correlation of y with returns", AtLeast = -1, AtMost = 1)]
    public Tensor Rho { get; init; } = -0.5;
    [Parameter("kappa", "mean reversion of y", Above = 0)] public Tensor Kappa { get; init; } = 5;
    [Parameter("ybar", "mean of y", Above = 0)] public Tensor YBar { get; init; } = 0.0225;
    [Parameter("lbar", "price of risk")] public Tensor LBar { get; init; } = 0.07 / 0.15;
    [Parameter("bbar", "volatility of y", Above = 0)] public Tensor BBar { get; init; } = 0.25;
    [Parameter("y0", "first y", AtLeast = 0)] public double Y0 { get; init; } = 0.1;
    [Parameter("g_T", "last g; 0 for no bequest", AtLeast = 0)] public double GT { get; init; } = 1;
    [Parameter("steps", "periods", AtLeast = 1, AtMost = 400)] public int Steps { get; init; } = 120;
    [Parameter("inverse", "1 if the variance of returns is 1/y, and 0 if it is y")] public bool Inverse { get; init; }

    public override string Name => "heston";

    public override string Description =>
        "Peng, Kou and Zhang (2024): Epstein-Zin portfolio choice under stochastic volatility";

    public override IReadOnlyList<PathState> States => [Factor, Xi, Wealth];

    public override IReadOnlyList<Shock> Shocks => [B, W];

    public override int Periods => Steps;

    public override double Dt => T / Steps;

    private Tensor K => Gamma / (Gamma + (1 - Gamma) * Rho * Rho);

    private Tensor Q => K * (Psi - 1) / (1 - Gamma);

    // In the equation for g, y reverts at this rate, κ_g.
    private Tensor KappaG => Kappa - (1 - Gamma) / Gamma * LBar * BBar * Rho;

    // The derivative of m by y.
    private Tensor MY => (1 - Gamma) / K * LBar * LBar / (2 * Gamma);

    public override void Validate()
    {
        Require(
            Gamma.Number != 1,
            "gamma is 1, where the value is not a power of wealth. Use a number near it, such as 1.001.");
        Require(
            KappaG.Number > 0 && Square(KappaG).Number > (2 * BBar * BBar * MY).Number,
            "The value is infinite over long horizons, since y reverts too slowly for this price of risk. "
            + "Raise kappa or gamma.");
        Require(
            GT > 0 || Math.Abs(Q.Number - 1) < 1e-9,
            $"g_T = 0 needs a linear equation for g, which is at psi = {(1 + (1 - Gamma) / K).Number}. "
            + "Use that, or raise g_T.");
    }

    public override Tensor[] Start(Tensor chosen, Tensor? draws)
    {
        Tensor y = draws is null ? Y0 : TrainingStart(draws);
        return States.From(new() { [Factor] = y, [Xi] = FirstXi(chosen, y), [Wealth] = 1 });
    }

    public override Period Advance(Date at)
    {
        Tensor y = at[Factor];
        Tensor nextY = NextFactor(y, at[B]);
        (Tensor g, Tensor gY) = GAndItsDerivative(at);

        // The first-order conditions. The share is Heston's model's, and times y the inverse model's.
        Tensor positiveG = Max(g, LeastG);
        Tensor share = (LBar + K * BBar * Rho * gY / positiveG) / Gamma;
        Tensor consumption = Pow(Delta, Psi) * Pow(positiveG, -Q);

        // The growth of log wealth. In both models the portfolio has the same mean and variance.
        Tensor meanY = AverageOverPeriod(y);
        Tensor volatility = share * Sqrt(meanY * Dt);
        Tensor returnShock = Rho * at[B] + Sqrt(1 - Rho * Rho) * at[W];
        Tensor growth = (R + share * LBar * meanY - consumption) * Dt + volatility * (returnShock - volatility / 2);

        return new()
        {
            [Factor] = nextY,
            [Xi] = NextXi(at[Xi], y, nextY, Elasticity(at)),

            // The objective does not depend on wealth, so training leaves it out.
            [Wealth] = at.IsSimulation ? at[Wealth] * Exp(growth) : at[Wealth],

            [XiByPeriod] = at[Xi],
            [UsualGByPeriod] = UsualG(at.T),
            Reward = 0,
            Policy =
            [
                new("pi", Inverse ? share * y : share, "", "the share of wealth in the risky asset"),
                new("c_over_x", consumption, "a year", "consumption over wealth"),
            ],
            Value = [new("g", g, "", "the factor of the value"), new("g_y", gY, "", "its slope in y")],
            Volatility = [new("Z", BBar * Sqrt(Max(y, 0)) * gY, "per root year", "the exposure of g to the shock B")],
        };
    }

    public override Tensor Objective(History path) => -Square(path.Last[Xi] - GT);

    // g after some time with y held fixed: the solution of dg/dt = -F. Its q-th power, or at ψ = 1 its logarithm,
    // follows a linear equation.
    private Tensor Flow(Tensor g, Tensor y, Tensor time)
    {
        Tensor m = (1 - Gamma) / K * R + MY * y;
        if (Psi == 1)
        {
            Tensor source = -m - Delta * (1 - Gamma) * (Log(Delta) - 1) / K;
            return Exp(SolveLinear(Log(g), rate: Delta, source, time));
        }

        // Here q is 1.
        if (GT == 0) return SolveLinear(g, rate: Delta * Psi - m, source: -Pow(Delta, Psi), time);
        return Pow(SolveLinear(Pow(g, Q), rate: Delta * Psi - Q * m, source: -Pow(Delta, Psi), time), 1 / Q);
    }
}
