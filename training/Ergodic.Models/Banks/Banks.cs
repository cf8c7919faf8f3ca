using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// An industry of banks with equity e and productivity z, which enter and exit (Fan et al. 2025, section 3). This file
/// has one bank's problem, and Banks.Market.cs has entry and the market for loans. docs/models/banks.md has the
/// equations.
/// </summary>
internal partial record Banks : PinnModel
{
    // s = r_l - r. Scalars replaces this guess with one that suits the parameters.
    private static readonly UnknownNumber Spread = new("spread", Guess: 0.01);

    public override string Name => "banks";

    public override string Description => "Fan et al. (2025): banks that enter, grow under a leverage limit, and exit";

    public override IReadOnlyList<State> States => [Equity, Productivity];

    public override IReadOnlyList<(string Name, double Guess)> Scalars => [Spread with { Guess = FirstSpread() }];

    public override Industry Industry => new(EntryEnds: EBar, IsNeural: NeuralKfe);

    public override double Step => 0.25;

    public override IReadOnlyList<StationaryMoment> Moments =>
    [
        new("e_target", MomentKind.Mean, Of: "e"),
        new("z_target", MomentKind.Mean, Of: "z"),
        new("labor_target", MomentKind.Mean, Of: "labor"),
        new("leverage_target", MomentKind.Mean, Of: "leverage"),
    ];

    protected State Equity => new("e", "goods", "a bank's equity", EMin, EMax, Default: (2 * EMin + EMax) / 3);

    protected State Productivity => new("z", "", "its productivity", ZMin, ZMax, Default: (ZMin + 3 * ZMax) / 4);

    public override Local Equations(Trial trial, Tensor[] x)
    {
        Tensor e = States.Read(x)[Equity];
        Tensor z = States.Read(x)[Productivity];
        Bank bank = Operate(trial[Spread], e, z);

        Tensor muE = bank.Profit - bank.Payout;
        Tensor muZ = -Theta * (z - ZMean);

        // The surplus u = v - e is the value of staying over that of leaving. A bank stays where the level is positive.
        (Tensor u, Tensor level) = Surplus(trial, e, z, bank);
        Tensor uE = u.Derivative(e);
        Tensor uZ = u.Derivative(z);
        Tensor uZZ = uZ.Derivative(z);

        // The HJB inequality is min(hjb, u) = 0. The paper counts profit twice: as a payout, and as retained equity.
        Tensor generator = muE * uE + muZ * uZ + Square(Sigma) / 2 * uZZ;
        Tensor flow = 2 * bank.Profit - R * e;
        Tensor hjb = u - (generator + flow) / R;

        // Equity stops growing at e_max, so there its growth must add nothing to the value.
        Tensor gainFromGrowth = Max(muE, 0) * (1 + uE) / R;

        return new()
        {
            [Equity] = new(Drift: muE, Volatility: 0),
            [Productivity] = new(Drift: muZ, Volatility: Sigma),
            Equations = Conditions(trial, new(bank, u, uZ, hjb, gainFromGrowth)),
            Stay = level,
            Entry = Indicator(e < EBar) * EntrantDensity(z),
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

    // A bank's static choice at the spread s. It lends what maximises its profit, but no more than φ e.
    private Bank Operate(Tensor s, Tensor e, Tensor z)
    {
        Tensor logBestLabor = Log(s * z * Alpha / W) / (1 - Alpha);
        Tensor logMostLabor = Log(Phi * e / z) / Alpha;
        Tensor logLabor = Min(logBestLabor, logMostLabor);

        Tensor labor = Exp(logLabor);
        Tensor loans = z * Exp(Alpha * logLabor);
        Tensor profit = 2 * s * loans + R * e - 2 * W * labor - FixedCost;
        Tensor payout = Kappa * (Phi * e - loans);
        return new(labor, loans, profit, payout);
    }

    /// <summary>A bank's l, f, π and ζ.</summary>
    protected sealed record Bank(Tensor Labor, Tensor Loans, Tensor Profit, Tensor Payout);

    /// <summary>What the <see cref="Conditions"/> are made of, at a point.</summary>
    /// <param name="Bank">The bank's choices.</param>
    /// <param name="U">Its surplus.</param>
    /// <param name="UZ">The derivative of that by z, which is zero at both ends of z.</param>
    /// <param name="Hjb">The residual of the HJB equation over r, which is zero where the bank stays.</param>
    /// <param name="GainFromGrowth">What growth in equity adds to its value, which is zero at e_max.</param>
    protected sealed record Terms(Bank Bank, Tensor U, Tensor UZ, Tensor Hjb, Tensor GainFromGrowth);
}
