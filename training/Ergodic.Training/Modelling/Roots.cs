using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Solves an equation inside a graph, such as the clearing of a market, in a fixed number of steps.</summary>
public static class Roots
{
    // Keeps a step finite where the function is flat.
    private const double LeastDerivative = 1e-12;

    /// <summary>
    /// The zero of an increasing function, by Newton's method. It cannot overshoot from below the root of a concave
    /// function, nor from above that of a convex one. Nothing tells whether the steps were enough, so have the
    /// certificate check the result.
    /// </summary>
    public static Tensor Newton(Func<Tensor, Tensor> function, Tensor guess, int steps)
    {
        Tensor x = guess;
        for (int step = 0; step < steps; step++)
        {
            Tensor point = x.Alias();
            Tensor value = function(point);
            x -= value / Max(value.Derivative(point), LeastDerivative);
        }
        return x;
    }
}
