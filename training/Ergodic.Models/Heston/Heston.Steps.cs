using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The steps of y and ξ over one period. They have far less bias than Euler's.
internal partial record Heston
{
    // The mean to which y reverts in the equation for g.
    private Tensor LongRunY => Kappa * YBar / KappaG;

    // The solution of dz/dt = source + rate z, in a form that holds at a rate of 0 too.
    private static Tensor SolveLinear(Tensor start, Tensor rate, Tensor source, Tensor time)
    {
        // sinh(x)/x, kept from 0/0.
        Tensor half = rate * time / 2;
        Tensor awayFromZero = Abs(half) + 1e-5;
        Tensor sinhRatio = Sinh(awayFromZero) / awayFromZero;
        return start + (source + rate * start) * time * Exp(half) * sinhRatio;
    }

    // A lognormal step has the exact mean and variance of y, and keeps it positive.
    private Tensor NextFactor(Tensor y, Tensor shock)
    {
        Tensor mean = Mean(y, Kappa, Dt);
        Tensor logVariance = Log(1 + Variance(y, Kappa, Dt) / (mean * mean));
        return mean * Exp(Sqrt(logVariance) * shock - logVariance / 2);
    }

    // ξ moves as g would with y held at its average over the period, and then by its exposure to the surprise in y.
    private Tensor NextXi(Tensor xi, Tensor y, Tensor nextY, Tensor elasticity)
    {
        // The covariance that holding y fixed leaves out: Simpson's rule for the integral of m_y Var y.
        Tensor covariance = MY * Dt * (4 * Variance(y, KappaG, Dt / 2) + Variance(y, KappaG, Dt)) / 6;
        Tensor surprise = nextY - Mean(y, KappaG, Dt) - covariance;
        return Flow(xi, AverageOverPeriod(y), Dt) * (1 + elasticity * surprise);
    }

    // g is the value network's. Its derivative comes from the policy, by the implicit function theorem: the next ξ
    // depends on the next y alone, so with that fixed, a change in y and the change in g that comes with it cancel.
    private (Tensor G, Tensor GY) GAndItsDerivative(Date at)
    {
        Tensor fixedNextY = Mean(at[Factor], KappaG, Dt);
        Tensor y = at[Factor].Alias();
        Tensor g = (UsualG(at.T) * (1 + at[GOverUsual])).Alias();
        Tensor nextXi = NextXi(g, y, fixedNextY, Elasticity(at));
        Tensor gY = -nextXi.Derivative(y) / nextXi.Derivative(g);

        // The horizon, with room for rounding in t.
        Condition beforeTheEnd = at.T < T * (1 - 1e-9);
        return (Where(beforeTheEnd, g, GT), Where(beforeTheEnd, gY, 0));
    }

    // The expected average of y over a period, in the equation for g.
    private Tensor AverageOverPeriod(Tensor y) => LongRunY + (y - LongRunY) * (1 - Exp(-KappaG * Dt)) / (KappaG * Dt);

    // The conditional moments of the square-root process dy = (κ ybar - rate y) dt + bbar √y dB after some time.
    private Tensor Mean(Tensor y, Tensor rate, double time)
    {
        Tensor decay = Exp(-rate * time);
        return y * decay + Kappa * YBar / rate * (1 - decay);
    }

    private Tensor Variance(Tensor y, Tensor rate, double time)
    {
        Tensor decay = Exp(-rate * time);
        return BBar * BBar / rate * (1 - decay) * (y * decay + Kappa * YBar / rate * (1 - decay) / 2);
    }
}
