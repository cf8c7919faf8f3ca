using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Brunnermeier and Sannikov (2014), as in Fan et al. (2025, section 4). The state is the experts' share of wealth η,
/// which their payouts reflect at η*. The unknown functions are the price of capital q and the experts' marginal value
/// of wealth θ. docs/models/brusan.md has the equations.
/// </summary>
internal partial record Brusan : PinnModel
{
    protected static readonly State Eta = new("eta", "", "the experts' share of wealth", Low: 0, High: 1, Default: 0.3);

    // The share η* at which experts pay out, and the price q(η*).
    protected static readonly UnknownNumber EtaStar = new("eta_star", Guess: 0.4);
    protected static readonly UnknownNumber QStar = new("q_star", Guess: 1);

    [Parameter("a", "experts' productivity", Above = 0)]
    public Tensor A { get; init; } = 0.11;

    [Parameter("a_low", "households' productivity", Above = 0)]
    public Tensor ALow { get; init; } = 0.05;

    [Parameter("rho", "experts' discount rate", Above = 0)]
    public Tensor Rho { get; init; } = 0.06;

    [Parameter("r", "households' discount rate", Above = 0)]
    public Tensor R { get; init; } = 0.05;

    [Parameter("sigma", "volatility of capital", Above = 0)]
    public Tensor Sigma { get; init; } = 0.025;

    [Parameter("delta", "depreciation under experts", AtLeast = 0)]
    public Tensor Delta { get; init; } = 0.03;

    [Parameter("delta_low", "depreciation under households", AtLeast = 0)]
    public Tensor DeltaLow { get; init; } = 0.08;

    [Parameter("kappa", "cost of adjusting capital", Above = 0)]
    public Tensor Kappa { get; init; } = 10;

    public override string Name => "brusan";

    public override string Description => "Brunnermeier and Sannikov (2014): experts, households and endogenous risk";

    public override IReadOnlyList<State> States => [Eta];

    public override IReadOnlyList<(string Name, double Guess)> Scalars =>
        [EtaStar, QStar with { Guess = QHigh.Number }];

    public override IReadOnlyList<StationaryMoment> Moments =>
        [new("a_target", MomentKind.Mean, Of: "productivity"), new("vol_target", MomentKind.Variation, Of: "q")];

    /// <summary>The price of capital if households held it for ever.</summary>
    protected Tensor QLow => PriceForEver(ALow, R + DeltaLow);

    /// <summary>Its price if experts did.</summary>
    private Tensor QHigh => PriceForEver(A, Rho + Delta);

    public override void Validate()
    {
        const string None = "There is no equilibrium: ";
        Require(Rho.Number > R.Number, $"{None}rho is {Rho}, but must exceed r = {R}, or experts would never pay out.");

        bool expertsAreNoWorse = A.Number >= ALow.Number && DeltaLow.Number >= Delta.Number;
        Require(
            expertsAreNoWorse && (A - ALow + DeltaLow - Delta).Number > 0,
            $"{None}experts must manage capital better than households. "
            + "Keep a >= a_low and delta <= delta_low, not both equal.");

        Tensor greatestA = Rho + Delta + Kappa * Square(Rho + Delta) / 2;
        Require(
            double.IsFinite(QHigh.Number),
            $"{None}a is {A}, and from {greatestA.Number:G4} up capital has an infinite value to experts. "
            + "Lower a or raise rho.");
        Require(
            double.IsFinite(QLow.Number),
            $"{None}at a_low = {ALow}, capital has an infinite value to households. Lower it.");
    }

    public override Local Equations(Trial trial, Tensor[] x)
    {
        // Derivatives are by log η, which Alias makes a variable of its own.
        Tensor state = States.Read(x)[Eta];
        Tensor logEta = Log(Max(state, LeastLogArgument)).Alias();
        Tensor eta = Exp(logEta);

        // The unknown functions, and their elasticities p = η q'/q and s = -η θ'/θ.
        (Tensor logQ, Tensor logTheta) = TrialFunctions(trial, logEta);
        Tensor q = Exp(logQ);
        Tensor p = logQ.Derivative(logEta);
        Tensor s = -logTheta.Derivative(logEta);

        // The growth of capital from investment, and the experts' dividend yield.
        Tensor Phi = (q - 1) / Kappa;
        Tensor d = (A - (q * q - 1) / (2 * Kappa)) / q;

        // The experts' debt over their wealth, y. Households are indifferent to holding capital, unless experts hold
        // it all. Indifference is the quadratic (1 - y p)² = k y, whose smaller root this takes. Both elasticities are
        // positive in equilibrium, but need not be during training.
        Tensor pPositive = Max(p, LeastElasticity);
        Tensor sPositive = Max(s, LeastElasticity);
        Tensor k = sPositive * Square(Sigma) / ((A - ALow) / q + DeltaLow - Delta);
        Tensor y = Min(2 / (2 * pPositive + k + Sqrt(k * (k + 4 * pPositive))), 1 / eta - 1);
        Tensor psi = eta * (1 + y);

        // Volatilities and drifts, each relative to its variable's level.
        Tensor sigmaEta = y * Sigma / (1 - y * pPositive);
        Tensor sigmaQ = p * sigmaEta;
        Tensor sigmaTheta = -s * sigmaEta;
        Tensor muEta = -sigmaEta * (Sigma + sigmaQ + sigmaTheta) + d + (1 - psi) * (DeltaLow - Delta);
        Tensor muQ = R - d - Phi + Delta - Sigma * sigmaQ - sigmaTheta * (Sigma + sigmaQ);
        Tensor muTheta = Rho - R;

        // Itô's lemma must give those drifts of q and θ. The curvatures are η² q''/q and η² θ''/θ.
        Tensor halfVariance = Square(sigmaEta) / 2;
        Tensor qCurvature = p.Derivative(logEta) + p * p - p;
        Tensor thetaCurvature = -s.Derivative(logEta) + s * s + s;
        Tensor priceError = halfVariance * qCurvature + muEta * p - muQ;
        Tensor wealthError = halfVariance * thetaCurvature - muEta * s - muTheta;

        return new()
        {
            [Eta] = new(Drift: muEta * eta, Volatility: sigmaEta * eta),
            Equations = Conditions(trial, new(priceError, wealthError, halfVariance, eta, q, Exp(logTheta), p, s)),
            Policy =
            [
                new("psi", psi, "", "the experts' share of capital"),
                new("productivity", psi * A + (1 - psi) * ALow, "a year", "output over capital"),
            ],
            Value =
            [
                new("q", q, "goods", "the price of capital"),
                new("theta", Exp(logTheta), "", "experts' value of wealth"),
            ],
            Volatility =
            [
                new("sigma_eta", sigmaEta, "per root year", "the exposure of log eta"),
                new("sigma_q", sigmaQ, "per root year", "the exposure of log q"),
                new("sigma_theta", sigmaTheta, "per root year", "the exposure of log theta"),
            ],
            Domain = [TrainedDomain(trial, state)],
        };
    }

    public override Aggregates Aggregates(Trial trial) =>
        new() { Results = [new("eta_star", trial[EtaStar], "", "the share of wealth at which experts pay out")] };

    // The value of capital to someone who holds it for ever and invests optimally. The discount includes depreciation.
    private Tensor PriceForEver(Tensor productivity, Tensor discount)
    {
        Tensor b = 1 + Kappa * discount;
        return b - Sqrt(Square(b) - 1 - 2 * Kappa * productivity);
    }

    /// <summary>What the <see cref="Conditions"/> are made of, at a point.</summary>
    /// <param name="PriceError">The error in the relative drift of q.</param>
    /// <param name="WealthError">That in the relative drift of θ.</param>
    /// <param name="HalfVariance">σ_η²/2.</param>
    /// <param name="Eta">The state.</param>
    /// <param name="Q">The price of capital.</param>
    /// <param name="Theta">The marginal value of wealth.</param>
    /// <param name="P">The elasticity of q.</param>
    /// <param name="S">Minus the elasticity of θ.</param>
    protected sealed record Terms(
        Tensor PriceError, Tensor WealthError, Tensor HalfVariance,
        Tensor Eta, Tensor Q, Tensor Theta, Tensor P, Tensor S);
}
