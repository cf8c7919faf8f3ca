using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Distributions of wealth above a borrowing limit, the grid's lowest node, for guesses and training.
/// </summary>
public static class WealthLaws
{
    /// <summary>The masses of a gamma law in the distance from the limit. Each type's add up to one.</summary>
    public static Tensor Gamma(Grid grid, Tensor shape, Tensor mean)
    {
        // The first node stands for half a cell, whose middle is a quarter of the way to the second.
        Tensor distance = Max(grid.Points - grid.Nodes[0], (grid.Nodes[1] - grid.Nodes[0]) / 4);
        Tensor relative = distance / mean;
        Tensor masses = grid.Widths * Exp((shape - 1) * Log(relative) - shape * (relative - 1));
        return masses / masses.Sum(-1).Reshape(masses.Shape[0], 1);
    }

    /// <summary>
    /// A draw from a wide family of distributions, with the given mean and the steady shares of types.
    /// </summary>
    public static Tensor Draw(Economy steady, Draws draws, Tensor mean)
    {
        Grid grid = steady.Agents.Grid;
        int types = steady.Agents.Types;
        double limit = grid.Nodes[0];
        Tensor distance = steady.State - limit;
        Tensor usualDistance = steady.Mean(distance);
        Tensor shares = steady.Masses.Sum(-1).Reshape(types, 1);

        // A gamma law, from exponential to narrow, or three times in ten the steady state.
        Tensor masses = shares * Gamma(grid, draws.LogUniform(1, 12), usualDistance * ForEachType(0.8, 1.25));
        masses = Mix(masses, steady.Masses, draws.Chance(0.3));

        // Half the time, up to half of the agents belong to a poorer or richer group.
        Tensor group = shares * Gamma(grid, draws.LogUniform(1, 12), usualDistance * draws.LogUniform(0.05, 2));
        masses = Mix(masses, group, draws.Chance(0.5) * draws.Uniform(0, 0.5));

        // Sometimes there is a crowd at the limit.
        masses = Mix(masses, shares * steady.Bottom, draws.Chance(0.35) * draws.Uniform(0, 0.3) * ForEachType(0.4, 2));

        Tensor stretch = (mean - limit) / (distance * masses).Sum();
        return grid.Transport(masses, limit + distance * stretch);

        // A random factor for every type but the last.
        Tensor ForEachType(double low, double high) =>
            Stack([.. Enumerable.Range(1, types - 1).Select(_ => draws.LogUniform(low, high)), 1]).Reshape(types, 1);

        static Tensor Mix(Tensor first, Tensor second, Tensor weight) => first + weight * (second - first);
    }
}
