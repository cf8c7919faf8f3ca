using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// J countries whose experts can issue only risk-free debt (Huang 2023, section 3). The states are each expert's net
/// worth over the value of the country's capital, ω, and the country's share of world value, ζ.
/// docs/models/multicountry.md has the equations.
/// </summary>
internal partial record Multicountry : FbsdeModel
{
    [Parameter("J", "number of countries", AtLeast = 2, AtMost = 100)] public int J { get; init; } = 5;
    [Parameter("a", "productivity", Above = 0)] public Tensor Productivity { get; init; } = 0.1;
    [Parameter("delta", "depreciation rate", AtLeast = 0)] public Tensor Delta { get; init; } = 0.05;
    [Parameter("sigma", "volatility of capital", Above = 0)] public Tensor Sigma { get; init; } = 0.023;
    [Parameter("psi", "cost of adjusting capital", Above = 0)] public Tensor Psi { get; init; } = 5;
    [Parameter("rho", "discount rate", Above = 0)] public Tensor Rho { get; init; } = 0.03;
    [Parameter("floor", "softens crises in the pricing equation; 0 is the paper's model", AtLeast = 0, Below = 1)]
    public double Floor { get; init; } = 0.15;

    public override string Name => "multicountry";

    public override string Description => "Huang (2023): many countries with constrained experts";

    private Tensor A => Productivity + 1 / Psi;

    // The price of capital in every country when all are alike.
    private Tensor QBar => A / (Rho + 1 / Psi);

    public override Dynamics Equations(Point at)
    {
        Tensor omega = at[Omega];
        Tensor zeta = Shares(at);
        Tensor q = at[Price];

        // Returns on capital. Each row of s is the exposure of a country's return to the J shocks.
        Tensor sigmaQ = at.Z(Price) / Column(q);
        Tensor s = Sigma * Identity(J) + sigmaQ;
        Tensor sBar = zeta.MatMul(s);
        Tensor variance = (s * s).Sum(1);
        Tensor d = A / q - 1 / Psi; // The dividend yield.
        Tensor m = variance / omega - d; // The growth of the value of capital, less r.

        // Itô's lemma on the goods market gives r: the countries' shares κ of world capital add up to 1. The floor
        // enters r and h. The states' drifts keep the premium without it.
        Tensor kappa = zeta * QBar / q;
        Tensor omegaTilde = Floor == 0 ? omega : Pow(Square(Square(Square(omega))) + Math.Pow(Floor, 8), 0.125);
        Tensor growth = Log(q) / Psi + variance * (1 / omega - 1 / omegaTilde);
        Tensor clearingRate = Rho - Delta + (kappa * growth - zeta * variance / omega).Sum();
        Tensor r = at.Learned("r", clearingRate, guess: Rho - Delta + Log(QBar) / Psi, scale: 0.002);

        // The experts' pricing of capital.
        Tensor exposureToOwnShock = (sigmaQ * Identity(J)).Sum(1);
        Tensor h = A + q * (Log(q) / Psi - 1 / Psi - Delta + Sigma * exposureToOwnShock - variance / omegaTilde - r);

        Port sumOfZeta = new("sum_of_zeta", at[Zeta].Sum(), "", "the sum of the shares, by which each is divided");
        return new()
        {
            [Omega] = new(
                Drift: (d - Rho) * omega + Square(1 - omega) * variance / omega,
                Volatility: Column(1 - omega) * s),
            [Zeta] = new(
                Drift: at[Zeta] * (m - (zeta * m).Sum() - (s - sBar).MatMul(sBar)),
                Volatility: Column(at[Zeta]) * (s - sBar)),
            [Price] = WithTolerance(h, omega, q, variance),
            Value =
            [
                new("r", r, "a year", "the risk-free rate"),
                new("drift_q", -h, "goods a year", "the expected change in q"),
            ],
            Volatility =
            [
                new("sigma_q", sigmaQ, "per root year", "the exposure of each country's log q (a row) to each shock"),
            ],
            Domain = [(sumOfZeta, Low: 0.999, High: 1.001)],
            Checks = Checks(at, kappa, sBar),
        };
    }

    private Tensor Column(Tensor vector) => vector.Reshape(J, 1);

    private Tensor Shares(Point at) => at[Zeta] / at[Zeta].Sum();
}
