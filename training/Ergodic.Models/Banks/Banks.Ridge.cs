using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The ridge is the curve in (e, z) where a bank at its leverage limit breaks even. With more equity it grows, and with
// less it fails, so the value nearly jumps there. The collocation points and the quadrature both crowd along it.
internal partial record Banks
{
    public override int Uniforms => 3;

    // In units of e.
    private double RidgeWidth => EBar / 1000;

    /// <summary>The collocation map, a mixture: the third uniform number picks the region of a point.</summary>
    public override Tensor[] Place(Trial trial, Tensor[] u)
    {
        (Tensor forE, Tensor forZ, Tensor region) = (u[0], u[1], u[2]);

        // A quarter of the points lie along the ridge, 15% among the entrants, 10% near e_max, and the rest anywhere.
        // Each condition counts only where those before it fail.
        Condition onRidge = region < 0.25, amongEntrants = region < 0.4, nearTop = region < 0.5;

        // The ridge's points reach a little below its end. The entrants' are even, and the rest crowd where banks stay.
        Tensor reachOfRidge = Clip(0.11 + (ZMax - EndOfRidge(trial[Spread])) / (ZMax - ZMin), 0.45, 1);
        Tensor reachInZ = Where(onRidge, reachOfRidge, Where(amongEntrants, 1, 0.25 + 0.75 * forZ * forZ));
        Tensor z = ZMax - (ZMax - ZMin) * forZ * reachInZ;

        // The sinh spreads points from about 75 widths below the ridge to 200 above it, most of them close by.
        Tensor byRidge = Clip(Ridge(trial[Spread], z) + RidgeWidth * Sinh(11 * forE - 5), EMin, EMax);
        Tensor byEntrants = EMin + (1.5 * EBar - EMin) * forE;
        Tensor elsewhere = EMin + (EMax - EMin) * Where(nearTop, 1 - Square(forE) / 4, forE);
        Tensor e = Where(onRidge, byRidge, Where(amongEntrants, byEntrants, elsewhere));
        return States.From(new() { [Equity] = e, [Productivity] = z });
    }

    // Zero along the ridge, and positive with more equity. The payout is zero at the leverage limit, and its term lifts
    // this away from zero for banks that break even below that limit.
    private Tensor SideOfRidge(Bank bank) => bank.Profit / FixedCost + 6 * Square(bank.Payout / FixedCost);

    // The productivity below which a bank at its leverage limit makes a loss, whatever its equity.
    private Tensor EndOfRidge(Tensor s)
    {
        Tensor profitOverLoans = 2 * s * (1 - Alpha) + R / Phi;
        return Pow(FixedCost / profitOverLoans, 1 - Alpha) / Pow(s * Alpha / W, Alpha);
    }

    // The equity at which profit is zero at the leverage limit, or at which that limit stops binding if that is less.
    private Tensor Ridge(Tensor s, Tensor z)
    {
        const int NewtonSteps = 3;
        Tensor unconstrained = z * Pow(s * z * Alpha / W, Alpha / (1 - Alpha)) / Phi;

        // At the limit, profit is returnOnEquity × e - wages - c_f. Newton's method starts from its root with no wages.
        Tensor returnOnEquity = 2 * s * Phi + R;
        Tensor e = FixedCost / returnOnEquity;
        for (int step = 0; step < NewtonSteps; step++)
        {
            e = Min(e, unconstrained);
            Tensor wages = 2 * W * Pow(Phi * e / z, 1 / Alpha);
            Tensor loss = FixedCost + wages - returnOnEquity * e;
            Tensor marginalProfit = returnOnEquity - wages / (Alpha * e);
            e += loss / marginalProfit;
        }
        return Clip(Min(e, unconstrained), EMin, EMax);
    }

    // The mean of a function of e and z over entrants, by quadrature after a change of each variable.
    private Tensor OverEntrants(Tensor s, Func<Tensor, Tensor, Tensor> integrand)
    {
        const int NodesInZ = 96, NodesInE = 32;

        // The midpoint rule in t, where z is a cubic in t that crowds the nodes towards z_max.
        Tensor t = Matrix(NodesInZ, 1, (i, _) => (i + 0.5) / NodesInZ);
        Tensor z = ZMax - (ZMax - ZMin) * t * (0.4 + 0.6 * t * t);
        Tensor cubicDerivative = 0.4 + 1.8 * t * t;

        // Gauss-Legendre in w, where e = ridge + width × sinh w runs from e_min to e_bar.
        double width = 3 * RidgeWidth;
        Tensor ridge = Ridge(s, z);
        Tensor leastW = Asinh((EMin - ridge) / width);
        Tensor spanOfW = Asinh((EBar - ridge) / width) - leastW;
        (Tensor shares, Tensor gaussWeights) = Quadrature.Gauss(NodesInE, 0, 1);
        Tensor w = leastW + spanOfW * shares;
        Tensor e = ridge + width * Sinh(w);

        Tensor weightsInE = width * (Exp(w) + Exp(-w)) / 2 * spanOfW * gaussWeights;
        Tensor areas = weightsInE * (ZMax - ZMin) * cubicDerivative / NodesInZ;
        return (integrand(e, z) * EntrantDensity(z) * areas).Sum();
    }
}
