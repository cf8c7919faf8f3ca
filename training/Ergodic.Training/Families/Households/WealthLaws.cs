using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Distributions of wealth above a borrowing limit, the grid's lowest node, for guesses and for training.</summary>
public static class WealthLaws
{
    /// <summary>The masses of a gamma law in the distance from the limit. Each type's add up to one.</summary>
    public static Tensor Gamma(Grid grid, Tensor shape, Tensor mean)
    {
        Tensor relative = Max(grid.Points - grid.Nodes[0], (grid.Nodes[1] - grid.Nodes[0]) / 4) / mean;
        Tensor masses = grid.Widths * Exp((shape - 1) * Log(relative) - shape * (relative - 1));
        return masses / masses.Sum(-1).Reshape(masses.Shape[0], 1);
    }

    /// <summary>
    /// A wide family of distributions with the given mean and the steady state's shares of types: the steady state or a gamma
    /// law, sometimes mixed with a poorer or richer group, and sometimes with a crowd at the limit.
    /// </summary>
    public static Tensor Draw(Economy steady, Draws draws, Tensor mean)
    {
        Grid grid = steady.Agents.Grid;
        double limit = grid.Nodes[0];
        Tensor above = steady.State - limit, usual = steady.Mean(above);
        Tensor shares = steady.Masses.Sum(-1).Reshape(steady.Agents.Types, 1);

        Tensor masses = shares * Gamma(grid, draws.LogUniform(1, 12), usual * ForEachType(0.8, 1.25));
        masses = Mix(masses, steady.Masses, draws.Chance(0.3));
        masses = Mix(
            masses, shares * Gamma(grid, draws.LogUniform(1, 12), usual * draws.LogUniform(0.05, 2)),
            draws.Chance(0.5) * draws.Uniform(0, 0.5));
        masses = Mix(masses, shares * steady.Bottom, draws.Chance(0.35) * draws.Uniform(0, 0.3) * ForEachType(0.4, 2));
        return grid.Transport(masses, limit + above * ((mean - limit) / (above * masses).Sum()));

        // A factor for every type but the last.
        Tensor ForEachType(double low, double high) =>
            Stack([.. Enumerable.Range(1, steady.Agents.Types - 1).Select(_ => draws.LogUniform(low, high)), 1])
                .Reshape(steady.Agents.Types, 1);

        static Tensor Mix(Tensor first, Tensor second, Tensor weight) => first + weight * (second - first);
    }
}
