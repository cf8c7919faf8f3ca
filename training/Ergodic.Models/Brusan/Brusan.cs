using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Brunnermeier and Sannikov (2014), as in Fan et al. (2025, section 4). The state is the experts' share of wealth η, which
/// their payouts reflect at η*. docs/models/brusan.md has the equations.
/// </summary>
internal partial record Brusan : PinnModel
{
    [Parameter("a", "experts' productivity", Above = 0)] public Tensor A { get; init; } = 0.11;
    [Parameter("a_low", "households' productivity", Above = 0)] public Tensor ALow { get; init; } = 0.05;
    [Parameter("rho", "experts' discount rate", Above = 0)] public Tensor Rho { get; init; } = 0.06;
    [Parameter("r", "households' discount rate", Above = 0)] public Tensor R { get; init; } = 0.05;
    [Parameter("sigma", "volatility of capital", Above = 0)] public Tensor Sigma { get; init; } = 0.025;
    [Parameter("delta", "depreciation under experts", AtLeast = 0)] public Tensor Delta { get; init; } = 0.03;
    [Parameter("delta_low", "depreciation under households", AtLeast = 0)] public Tensor DeltaLow { get; init; } = 0.08;
    [Parameter("kappa", "cost of adjusting capital", Above = 0)] public Tensor Kappa { get; init; } = 10;

    public override string Name => "brusan";

    public override string Description => "Brunnermeier and Sannikov (2014): experts, households and endogenous risk";

    public override IReadOnlyList<State> States => [new("eta", "", "the experts' share of wealth", 0, 1, Default: 0.3)];

    public override IReadOnlyList<StationaryMoment> Moments =>
        [new("a_target", MomentKind.Mean, "productivity"), new("vol_target", MomentKind.Variation, "q")];

    // The price of capital if households held it for ever.
    protected Tensor QLow => PriceForEver(ALow, R + DeltaLow);

    public override void Validate()
    {
        const string None = "There is no equilibrium: ";
        Require(Rho.Number > R.Number, $"{None}rho is {Rho}, but must exceed r = {R}, or experts would never pay out.");
        Require(
            A.Number >= ALow.Number && DeltaLow.Number >= Delta.Number && (A - ALow + DeltaLow - Delta).Number > 0,
            $"{None}experts must manage capital better than households. Keep a >= a_low and delta <= delta_low, not both equal.");
        Require(
            double.IsFinite(PriceForEver(A, Rho + Delta).Number),
            $"{None}a is {A}, and from {(Rho + Delta + Kappa * Square(Rho + Delta) / 2).Number:G4} up capital has an infinite "
            + "value to experts. Lower a or raise rho.");
        Require(double.IsFinite(QLow.Number), $"{None}at a_low = {ALow}, capital has an infinite value to households. Lower it.");
    }

    public override Local Equations(Trial trial, Tensor[] x)
    {
        // p and -s are the elasticities of q and θ, and y is the experts' debt over their wealth.
        Tensor logEta = Log(Max(x[0], 1e-300)).Alias(), eta = Exp(logEta);
        (Tensor logQ, Tensor logTheta) = Functions(trial, logEta);
        Tensor q = Exp(logQ), slope = logQ.Derivative(logEta), fall = -logTheta.Derivative(logEta);
        Tensor p = Max(slope, 1e-12), s = Max(fall, 1e-12);
        Tensor Phi = (q - 1) / Kappa, dividend = (A - (q * q - 1) / (2 * Kappa)) / q;
        Tensor k = s * Square(Sigma) / ((A - ALow) / q + DeltaLow - Delta);
        Tensor y = Min(2 / (2 * p + k + Sqrt(k * (k + 4 * p))), 1 / eta - 1), psi = eta * (1 + y);

        Tensor sigmaEta = y * Sigma / (1 - y * p), sigmaQ = slope * sigmaEta, sigmaTheta = -fall * sigmaEta;
        Tensor muEta = -sigmaEta * (Sigma + sigmaQ + sigmaTheta) + dividend + (1 - psi) * (DeltaLow - Delta);
        Tensor muQ = R - dividend - Phi + Delta - Sigma * sigmaQ - sigmaTheta * (Sigma + sigmaQ);

        // Itô's lemma for q and θ.
        Tensor half = Square(sigmaEta) / 2;
        Tensor priceError = half * (slope.Derivative(logEta) + slope * slope - slope) + muEta * slope - muQ;
        Tensor wealthError = half * (-fall.Derivative(logEta) + fall * fall + fall) - muEta * fall - (Rho - R);

        return new([new(muEta * eta, sigmaEta * eta)], Conditions(trial, priceError, wealthError, half, q, slope, fall))
        {
            Policy =
            [
                new("psi", psi, "", "the experts' share of capital"),
                new("productivity", psi * A + (1 - psi) * ALow, "a year", "output over capital"),
            ],
            Value = [new("q", q, "goods", "the price of capital"), new("theta", Exp(logTheta), "", "experts' value of wealth")],
            Volatility =
            [
                new("sigma_eta", sigmaEta, "per root year", "the exposure of log eta"),
                new("sigma_q", sigmaQ, "per root year", "the exposure of log q"),
                new("sigma_theta", sigmaTheta, "per root year", "the exposure of log theta"),
            ],
            Domain = [(new("eta_over_eta_star", x[0] / trial["eta_star"], "", "eta over eta_star"), Math.Exp(-Depth) / 2, 1.001)],
        };
    }

    public override Aggregates Aggregates(Trial trial) =>
        new() { Results = [new("eta_star", trial["eta_star"], "", "the share of wealth at which experts pay out")] };

    // A step in log η, which cannot cross zero, mirrored at η*.
    public override Tensor[] Next(Trial trial, Tensor[] x, IReadOnlyList<Forward> motion, Tensor noise, Tensor dt)
    {
        Tensor mu = motion[0].Drift / x[0], sigma = motion[0].Volatility / x[0];
        Tensor moved = Min(Log(x[0] / trial["eta_star"]), 0) + (mu - sigma * sigma / 2) * dt + sigma * noise[0];
        return [trial["eta_star"] * Exp(-Min(Abs(moved), Depth))];
    }

    private Tensor PriceForEver(Tensor productivity, Tensor discount) =>
        1 + Kappa * discount - Sqrt(Square(1 + Kappa * discount) - 1 - 2 * Kappa * productivity);
}
