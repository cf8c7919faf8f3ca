using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// Entry and the market for loans, which decide the spread s and the flow of entrants m.
internal partial record Banks
{
    private double MeanEntrantEquity => (EMin + EBar) / 2;

    public override Aggregates Aggregates(Trial trial)
    {
        // Loan demand, s = β (L + L0)^(-ε), with a floor that keeps log m finite.
        Tensor s = trial[Spread];
        Tensor loans = Max(Pow(Beta / s, 1 / Epsilon) - L0, 1e-9);

        // The solver gives the stationary banks for one entrant a year. The flow m scales their loans to that demand.
        Named<Tensor> nodes = States.Read(trial.Firms.Nodes);
        Bank incumbents = Operate(s, nodes[Equity], nodes[Productivity]);
        Tensor m = loans / trial.Firms.Total(incumbents.Loans);

        // The entry rule, E[v] = c_e + log(m/m_bar)/β_M. The homotopy phases in the last term, since m starts far off.
        Tensor entrantsValue = MeanEntrantEquity + OverEntrants(s, (e, z) => SurplusAt(trial, e, z));
        Tensor entryGap = entrantsValue - EntryCost - (1 - trial.Homotopy) * Log(m / MBar) / BetaM;

        return new()
        {
            Equations =
            [
                new("entry", entryGap / EntryCost, Limit: 1e-4, "gap in the entry rule, over c_e")
                {
                    Weight = EntryWeight,
                },
            ],
            Results =
            [
                new("r_l", R + s, "a year", "the loan rate"),
                new("m", m, "banks a year", "entrants, with those that leave at once"),
                new("L", loans, "goods", "all loans"),
                new("banks", m * trial.Firms.Masses.Sum(), "", "the mass of banks"),
            ],
            Checks =
            [
                new("forward_equation", ForwardEquationGap(trial, incumbents), Limit: 1e-2,
                    "relative gap in the accounts of the banks' value"),
            ],
        };
    }

    // The density ψ of entrants with equity below e_bar: even in e, and normal in z, cut to its range.
    private Tensor EntrantDensity(Tensor z)
    {
        (Tensor nodes, Tensor weights) = Quadrature.Gauss(count: 48, ZMin, ZMax);
        Tensor integralOverZ = (Bell(nodes) * weights).Sum();
        return Bell(z) / (integralOverZ * (EBar - EMin));
    }

    private Tensor Bell(Tensor z) => Exp(-Square((z - ZMean) / SigmaPsi) / 2);

    // The forward equation in weak form, against the test function u (e_max - e)², which is zero wherever banks leave
    // or stop. What entry adds to that function's integral, the incumbents' motion must remove.
    private Tensor ForwardEquationGap(Trial trial, Bank incumbents)
    {
        Tensor added = OverEntrants(trial[Spread], (e, z) => SurplusAt(trial, e, z) * Square(EMax - e));

        Named<Tensor> nodes = States.Read(trial.Firms.Nodes);
        Tensor u = SurplusAt(trial, nodes[Equity], nodes[Productivity]);
        Tensor room = EMax - nodes[Equity];

        // The HJB equation gives the expected fall in u.
        Tensor fallInU = 2 * incumbents.Profit - R * nodes[Equity] - R * u;
        Tensor muE = incumbents.Profit - incumbents.Payout;
        Tensor removed = trial.Firms.Total(room * room * fallInU + 2 * room * muE * u);
        return removed / added - 1;
    }

    private Tensor SurplusAt(Trial trial, Tensor e, Tensor z) =>
        Surplus(trial, e, z, Operate(trial[Spread], e, z)).Value;
}
