using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The split of wealth between bonds and capital. Exposures are for a unit of capital's volatility.
internal abstract partial record KrusellSmith
{
    private Portfolio ChoosePortfolio(Economy at)
    {
        Tensor X = at.Mean(at.State);
        Tensor mostCapital = at.State + B;
        Tensor fx = at.Slope(F);

        // η is the exposure of f at fixed wealth, as if everyone held capital in proportion to x + b.
        Tensor eta = at.Response(F, agents: mostCapital * X / (X + B));

        // The first-order condition is k f_x + η = θ. The floor, a propensity to consume of ρ/5, binds only in
        // training.
        Tensor riskTolerance = 1 / Max(fx, 0.2 * Rho * Exp(-at[F]));
        Tensor Desired(Tensor theta) => (theta - eta) * riskTolerance;

        // θ, the premium for each unit of variance, makes households hold all the capital. That clears the bond market.
        Tensor ExcessDemand(Tensor theta) => at.Mean(Clip(Desired(theta), 0, mostCapital)) - X;
        Tensor ifNoBoundBinds = (X + at.Mean(eta * riskTolerance)) / at.Mean(riskTolerance);
        Tensor theta = Roots.Newton(ExcessDemand, guess: ifNoBoundBinds, steps: 6);

        Tensor k = at.Hold(Clip(Desired(theta), 0, mostCapital));
        Tensor v = k * fx + at.Response(F, agents: k);
        Tensor multiplier = at.Hold(Where(Desired(theta) > mostCapital, theta - v, 0));
        return new(theta, Desired(theta), k, v, multiplier);
    }

    private Tensor Feasible(Tensor x, Tensor k) => Max(Min(k, x + B), 0);

    /// <summary>The households' portfolios.</summary>
    /// <param name="PriceOfRisk">θ, the premium for each unit of variance.</param>
    /// <param name="Desired">The capital that each would hold without the bounds 0 ≤ k ≤ x + b.</param>
    /// <param name="Capital">k.</param>
    /// <param name="Exposure">v, the exposure of a household's log consumption.</param>
    /// <param name="Multiplier">That on k ≤ x + b.</param>
    protected sealed record Portfolio(
        Tensor PriceOfRisk, Tensor Desired, Tensor Capital, Tensor Exposure, Tensor Multiplier);
}
