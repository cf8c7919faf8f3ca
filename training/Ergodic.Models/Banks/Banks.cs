using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// An industry of banks with equity e and productivity z, which enter and exit (Fan et al. 2025, section 3).
/// docs/models/banks.md has the equations.
/// </summary>
internal partial record Banks : PinnModel
{
    [Parameter("alpha", "returns to labour", Above = 0, Below = 1)] public Tensor Alpha { get; init; } = 0.3;
    [Parameter("c_e", "cost of entry", Above = 0)] public Tensor EntryCost { get; init; } = 0.1;
    [Parameter("c_f", "fixed cost", Above = 0)] public Tensor FixedCost { get; init; } = 0.03;
    [Parameter("kappa", "rate of payout", Above = 0)] public Tensor Kappa { get; init; } = 0.005;
    [Parameter("phi", "the most loans for a unit of equity", Above = 0)] public Tensor Phi { get; init; } = 10;
    [Parameter("r", "interest rate", Above = 0)] public Tensor R { get; init; } = 0.03;
    [Parameter("w", "wage", Above = 0)] public Tensor W { get; init; } = 1;
    [Parameter("beta", "level of loan demand", Above = 0)] public Tensor Beta { get; init; } = 0.05;
    [Parameter("L0", "shift in loan demand", AtLeast = 0)] public Tensor L0 { get; init; } = 1;
    [Parameter("epsilon", "curvature of loan demand", Above = 0)] public Tensor Epsilon { get; init; } = 1;
    [Parameter("sigma", "volatility of productivity", Above = 0)] public Tensor Sigma { get; init; } = 0.08;
    [Parameter("theta", "mean reversion of productivity", AtLeast = 0)] public Tensor Theta { get; init; } = 0.005;
    [Parameter("z_m", "mean productivity", Above = 0)] public Tensor ZMean { get; init; } = 5;
    [Parameter("sigma_psi", "spread of entrants' productivity", Above = 0)] public Tensor SigmaPsi { get; init; } = 2.45;
    [Parameter("m_bar", "entrants a year when entry breaks even", Above = 0)] public Tensor MBar { get; init; } = 0.1;
    [Parameter("beta_M", "response of entry to its gain", Above = 0)] public Tensor BetaM { get; init; } = 1000;
    [Parameter("e_bar", "entrants' greatest equity", Above = 0)] public double EBar { get; init; } = 0.15;
    [Parameter("e_min", "least equity", Above = 0)] public double EMin { get; init; } = 0.01;
    [Parameter("e_max", "greatest equity", Above = 0)] public double EMax { get; init; } = 1.2;
    [Parameter("z_min", "least productivity", Above = 0)] public double ZMin { get; init; } = 0.2;
    [Parameter("z_max", "greatest productivity", Above = 0)] public double ZMax { get; init; } = 10;
    [Parameter("neural_kfe", "1 for the paper's second network in place of finite volumes")] public bool NeuralKfe { get; init; }

    public override string Name => "banks";

    public override string Description => "Fan et al. (2025): banks that enter, grow under a leverage limit, and exit";

    public override IReadOnlyList<State> States =>
    [
        new("e", "goods", "a bank's equity", EMin, EMax, Default: (2 * EMin + EMax) / 3),
        new("z", "", "its productivity", ZMin, ZMax, Default: (ZMin + 3 * ZMax) / 4),
    ];

    public override Industry Industry => new(EntryEnds: EBar, NeuralKfe);

    public override double Step => 0.25;

    public override IReadOnlyList<StationaryMoment> Moments =>
        [.. new[] { "e", "z", "labor", "leverage" }
            .Select(name => new StationaryMoment($"{name}_target", MomentKind.Mean, name))];

    public override void Validate()
    {
        Require(EMin < EBar && EBar < EMax && ZMin < ZMax, "The ranges must be in order: e_min < e_bar < e_max, z_min < z_max.");
        Require(
            EntryCost.Number + 10 / BetaM.Number > (EMin + EBar) / 2,
            $"There is no equilibrium: c_e is {EntryCost}, below the {(EMin + EBar) / 2:G4} that an entrant gets by leaving at "
            + "once with its equity, so entry has no end. Raise c_e.");
        Require(
            SpreadGuess() < (Beta * Pow(L0, -Epsilon)).Number,
            "There is no equilibrium with banks: even at the highest loan rate that borrowers would pay, entry does not cover "
            + $"c_e = {EntryCost}. Lower c_e or c_f, or raise beta.");
    }

    public override Local Equations(Trial trial, Tensor[] x)
    {
        Tensor e = x[0], z = x[1];
        Bank bank = Operate(trial["spread"], e, z);
        Tensor muE = bank.Profit - bank.Payout, muZ = -Theta * (z - ZMean);

        // u = v - e is the value of staying. The paper counts profit twice: as a payout, and as retained equity.
        (Tensor u, Tensor level) = Surplus(trial, e, z, bank);
        Tensor uE = u.Derivative(e), uZ = u.Derivative(z), flow = 2 * bank.Profit - R * e;
        Tensor shortfall = u - (muE * uE + muZ * uZ + Square(Sigma) / 2 * uZ.Derivative(z) + flow) / R;

        return new([new(muE, 0), new(muZ, Sigma)], Conditions(trial, bank, u, shortfall, Max(muE, 0) * (1 + uE) / R, uZ))
        {
            Stay = level,
            Entry = Indicator(e < EBar) * Entrants(z),
            Value = [new("v", e + u, "goods", "the bank's value")],
            Policy =
            [
                new("stays", Indicator(level > 0), "", "1 if the bank stays, and 0 if it exits"),
                new("labor", bank.Labor, "workers", "labour on each of loans and deposits"),
                new("leverage", bank.Loans / e, "", "loans over equity"),
                new("profit", bank.Profit, "goods a year", "profit"),
                new("payout", bank.Payout, "goods a year", "equity paid out"),
            ],
        };
    }

    public override Aggregates Aggregates(Trial trial)
    {
        // The firms are those of one entrant a year, so the market for loans gives the flow m.
        Tensor s = trial["spread"], demand = Max(Pow(Beta / s, 1 / Epsilon) - L0, 1e-9);
        (Tensor e, Tensor z) = (trial.Firms.Nodes[0], trial.Firms.Nodes[1]);
        Bank banks = Operate(s, e, z);
        Tensor m = demand / trial.Firms.Total(banks.Loans);
        Tensor Staying(Tensor e, Tensor z) => Surplus(trial, e, z, Operate(s, e, z)).Value;
        Tensor gain = OverEntrants(s, Staying);

        // The forward equation against u (e_max - e)², which is zero wherever banks leave or stop: entry adds what drift removes.
        Tensor room = EMax - e, added = OverEntrants(s, (e, z) => Staying(e, z) * Square(EMax - e));
        Tensor removed = trial.Firms.Total(
            room * room * (2 * banks.Profit - R * e - R * Staying(e, z))
            + 2 * room * (banks.Profit - banks.Payout) * Staying(e, z));
        Tensor entryError = (EMin + EBar) / 2 + gain - EntryCost - (1 - trial.Softness) * Log(m / MBar) / BetaM;
        return new()
        {
            Equations = [new("entry", entryError / EntryCost, 1e-4, "gap in the entry rule, over c_e") { Weight = EntryWeight }],
            Results =
            [
                new("r_l", R + s, "a year", "the loan rate"),
                new("m", m, "banks a year", "entrants, with those that leave at once"),
                new("L", demand, "goods", "all loans"), new("banks", m * trial.Firms.Masses.Sum(), "", "the mass of banks"),
            ],
            Checks = [new("forward_equation", removed / added - 1, 1e-2, "relative gap in the accounts of the banks' value")],
        };
    }

    protected Bank Operate(Tensor s, Tensor e, Tensor z)
    {
        Tensor logLabor = Min(Log(s * z * Alpha / W) / (1 - Alpha), Log(Phi * e / z) / Alpha);
        Tensor labor = Exp(logLabor), loans = z * Exp(Alpha * logLabor);
        return new(labor, loans, Profit: 2 * s * loans + R * e - 2 * W * labor - FixedCost, Payout: Kappa * (Phi * e - loans));
    }

    // The density of entrants below e_bar: even in e, and normal in z, cut to its range.
    private Tensor Entrants(Tensor z)
    {
        Tensor Bell(Tensor at) => Exp(-Square((at - ZMean) / SigmaPsi) / 2);
        (Tensor nodes, Tensor weights) = Quadrature.Gauss(48, ZMin, ZMax);
        return Bell(z) / ((Bell(nodes) * weights).Sum() * (EBar - EMin));
    }

    protected sealed record Bank(Tensor Labor, Tensor Loans, Tensor Profit, Tensor Payout);
}
