using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Trade over part of a step. Owners and non-owners use each other up too fast for fixed rates, so it is solved
/// exactly.
/// </summary>
internal static class Trading
{
    /// <summary>The chances of each change of holding, of shape [from, to, nodes].</summary>
    /// <param name="grid">The types.</param>
    /// <param name="masses">The distribution at the start.</param>
    /// <param name="meetings">2λ times the time.</param>
    public static Tensor Chances(Grid grid, Holdings masses, Tensor meetings)
    {
        // The non-owners u below a type and the owners v above it both fall at 2λuv, so what crosses that type has a
        // closed form. Its derivatives are the chances of one more non-owner or owner being among it.
        Tensor u = Max(grid.Below(masses.NonOwners), 0);
        Tensor v = Max(grid.Above(masses.Owners), 0);
        Tensor crossed = u - u / (1 + v * meetings * Saturation(meetings * (u - v)));
        Tensor buy = crossed.Derivative(u);
        Tensor sell = crossed.Derivative(v);

        // On the grid, sales and purchases differ slightly. Trimming the larger keeps the supply exact.
        Tensor bought = (buy * masses.NonOwners).Sum() + 1e-300;
        Tensor sold = (sell * masses.Owners).Sum() + 1e-300;
        buy *= Clip(sold / bought, 0, 1);
        sell *= Clip(bought / sold, 0, 1);
        return Stack(Stack(1 - buy, buy), Stack(sell, 1 - sell));
    }

    // (1 - exp(-z)) / z, by its series near zero.
    private static Tensor Saturation(Tensor z) =>
        Where(Abs(z) < 1e-3, 1 - z * (0.5 - z * (1.0 / 6 - z / 24)), (1 - Exp(-Max(z, -200))) / z);
}
