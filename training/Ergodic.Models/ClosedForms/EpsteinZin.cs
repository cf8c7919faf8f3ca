using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Consumption and portfolio choice with Epstein-Zin utility (Huang 2023, section 1.4), when the Sharpe ratio θ reverts
/// to a mean. Utility is (ξ X)^(1 - γ) / (1 - γ) at wealth X. The backward variable is Y = log(ξ X), whose Z moves
/// wealth.
/// </summary>
internal sealed record EpsteinZin : FbsdeModel
{
    private static readonly State Wealth = new("log_wealth", "", "the log of wealth", -20, 20, Default: 0);

    [Parameter("delta", "discount rate", Above = 0)] public double Delta { get; init; } = 0.05;
    [Parameter("gamma", "risk aversion", AtLeast = 1)] public Tensor Gamma { get; init; } = 4;
    [Parameter("psi", "elasticity of intertemporal substitution", Above = 0)] public double Psi { get; init; } = 1;
    [Parameter("r", "interest rate")] public Tensor R { get; init; } = 0.02;
    [Parameter("thetabar", "mean Sharpe ratio")] public Tensor ThetaBar { get; init; } = 0.3;
    [Parameter("kappa", "its mean reversion", Above = 0)] public Tensor Kappa { get; init; } = 0.3;
    [Parameter("sigma", "its exposure to the stock's shock")] public Tensor Sigma { get; init; } = -0.08;

    public override string Name => "epstein-zin";

    public override string Description =>
        "Consumption and portfolio choice with Epstein-Zin utility, in closed form at psi = 1";

    public override IReadOnlyList<State> States => [Sharpe, Wealth];

    public override IReadOnlyList<Backward> Unknowns => [Utility];

    // Four standard deviations of θ.
    private double Reach => Math.Max(4 * Math.Abs(Sigma.Number) / Math.Sqrt(2 * Kappa.Number), 0.1);

    private State Sharpe => new(
        "theta", "per root year", "the Sharpe ratio",
        Low: ThetaBar.Number - Reach, High: ThetaBar.Number + Reach, Default: ThetaBar.Number);

    private Backward Utility =>
        new("Y", "", "the log of utility in units of wealth", Math.Log(Delta), Scale: 0.2, ExposureScale: 0.1);

    public override void Validate()
    {
        double rate = Psi * Delta + (1 - Psi) * (R.Number + ThetaBar.Number * ThetaBar.Number / (2 * Gamma.Number));
        Require(rate > 0,
            $"psi (elasticity of intertemporal substitution) is {Psi}, "
            + $"at which consumption would be {rate:G3} of wealth. "
            + "Its range is where psi delta + (1 - psi)(r + thetabar^2 / (2 gamma)) > 0.");
    }

    public override Dynamics Equations(Point at)
    {
        Tensor theta = at[Sharpe];
        Tensor Z = at.Z(Utility, "W");
        Tensor logDeltaOverXi = Math.Log(Delta) - (at[Utility] - at[Wealth]);

        // The first-order conditions, for a unit of wealth.
        Tensor consumption = Delta * Exp((Psi - 1) * logDeltaOverXi);
        Tensor exposure = theta + (1 - Gamma) * Z;

        Tensor aggregator = Psi == 1 ? Delta * logDeltaOverXi : Psi * (consumption - Delta) / (Psi - 1);
        Tensor driver = aggregator + (1 - Gamma) * Z * Z / 2;
        return new()
        {
            [Sharpe] = new(Drift: Kappa * (ThetaBar - theta), Volatility: Sigma),
            [Wealth] = new(Drift: R + exposure * theta - consumption - exposure * exposure / 2, Volatility: exposure),
            [Utility] = new(driver, ErrorUnit: 1 / Delta, "relative error in xi", Limit: 1e-4),
            Policy =
            [
                new("c_over_x", consumption, "a year", "consumption over wealth"),
                new("exposure", exposure, "per root year",
                    "the volatility of wealth: the share in stock times the stock's volatility"),
            ],
            Value = [new("xi", Delta * Exp(-logDeltaOverXi), "a year", "utility over wealth")],
            Volatility = [new("Z", Z, "per root year", "the exposure of Y to the shock")],
        };
    }

    // Preferences are homothetic, so the network need not see wealth.
    public override Tensor Features(Point at) => ((at[Sharpe] - ThetaBar) / Reach).Reshape(1);

    public override Tensor[] Ansatz(Point at, NetworkSet networks)
    {
        Tensor logXi = Unknowns.Read(base.Ansatz(at, networks))[Utility];
        return [at[Wealth] + logXi];
    }
}
