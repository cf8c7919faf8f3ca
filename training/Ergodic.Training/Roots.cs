using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Solves an equation inside a graph, such as the clearing of a market, in a fixed number of steps.</summary>
internal static class Roots
{
    /// <summary>
    /// The zero of an increasing function, by Newton's method from a guess. A step that would leave the bracket is replaced by
    /// bisection. Nothing tells whether the steps were enough, so give the certificate the function's value as a check.
    /// </summary>
    public static Tensor Increasing(Func<Tensor, Tensor> function, Tensor guess, Tensor low, Tensor high, int steps)
    {
        Tensor x = guess;
        for (int step = 0; step < steps; step++)
        {
            Tensor trial = x.Alias(), value = function(trial);
            (low, high) = (Where(value < 0, x, low), Where(value > 0, x, high));
            Tensor newton = x - value / Max(value.Derivative(trial), 1e-300);

            // The slack keeps a converged step, which rounding can put just past the bracket.
            x = Where(Max(low - newton, newton - high) < 1e-9 * Abs(x), newton, (low + high) / 2);
        }
        return x;
    }
}
