using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The parameters, and the combinations of them that have no equilibrium.
internal partial record Banks
{
    [Parameter("alpha", "returns to labour", Above = 0, Below = 1)]
    public Tensor Alpha { get; init; } = 0.3;

    [Parameter("c_e", "cost of entry", Above = 0)]
    public Tensor EntryCost { get; init; } = 0.1;

    [Parameter("c_f", "fixed cost", Above = 0)]
    public Tensor FixedCost { get; init; } = 0.03;

    [Parameter("kappa", "rate of payout", Above = 0)]
    public Tensor Kappa { get; init; } = 0.005;

    [Parameter("phi", "the most loans for a unit of equity", Above = 0)]
    public Tensor Phi { get; init; } = 10;

    [Parameter("r", "interest rate", Above = 0)]
    public Tensor R { get; init; } = 0.03;

    [Parameter("w", "wage", Above = 0)]
    public Tensor W { get; init; } = 1;

    [Parameter("beta", "level of loan demand", Above = 0)]
    public Tensor Beta { get; init; } = 0.05;

    [Parameter("L0", "shift in loan demand", AtLeast = 0)]
    public Tensor L0 { get; init; } = 1;

    [Parameter("epsilon", "curvature of loan demand", Above = 0)]
    public Tensor Epsilon { get; init; } = 1;

    [Parameter("sigma", "volatility of productivity", Above = 0)]
    public Tensor Sigma { get; init; } = 0.08;

    [Parameter("theta", "mean reversion of productivity", AtLeast = 0)]
    public Tensor Theta { get; init; } = 0.005;

    [Parameter("z_m", "mean productivity", Above = 0)]
    public Tensor ZMean { get; init; } = 5;

    [Parameter("sigma_psi", "spread of entrants' productivity", Above = 0)]
    public Tensor SigmaPsi { get; init; } = 2.45;

    [Parameter("m_bar", "entrants a year when entry breaks even", Above = 0)]
    public Tensor MBar { get; init; } = 0.1;

    [Parameter("beta_M", "response of entry to its gain", Above = 0)]
    public Tensor BetaM { get; init; } = 1000;

    [Parameter("e_bar", "entrants' greatest equity", Above = 0)]
    public double EBar { get; init; } = 0.15;

    [Parameter("e_min", "least equity", Above = 0)]
    public double EMin { get; init; } = 0.01;

    [Parameter("e_max", "greatest equity", Above = 0)]
    public double EMax { get; init; } = 1.2;

    [Parameter("z_min", "least productivity", Above = 0)]
    public double ZMin { get; init; } = 0.2;

    [Parameter("z_max", "greatest productivity", Above = 0)]
    public double ZMax { get; init; } = 10;

    [Parameter("neural_kfe", "1 for the paper's second network in place of finite volumes")]
    public bool NeuralKfe { get; init; }

    public override void Validate()
    {
        Require(
            EMin < EBar && EBar < EMax && ZMin < ZMax,
            "The ranges must be in order: e_min < e_bar < e_max, z_min < z_max.");

        // By the entry rule, a gain of 10/β_M would call for e^10 times the usual flow of entrants.
        Require(
            EntryCost.Number + 10 / BetaM.Number > MeanEntrantEquity,
            $"There is no equilibrium: c_e is {EntryCost}, below the {MeanEntrantEquity:G4} that an entrant gets by "
            + "leaving at once with its equity, so entry has no end. Raise c_e.");

        Tensor spreadWithNoLoans = Beta * Pow(L0, -Epsilon);
        Require(
            BreakEvenSpread() < spreadWithNoLoans.Number,
            "There is no equilibrium with banks: even at the highest loan rate that borrowers would pay, entry does "
            + $"not cover c_e = {EntryCost}. Lower c_e or c_f, or raise beta.");
    }
}
