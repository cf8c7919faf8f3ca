using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Differentiates an equation by its unknown's level and first two derivatives, with prices and the future held fixed.
/// That gives the block-tridiagonal matrix of the implicit upwind scheme of Achdou, Han, Lasry, Lions and Moll (2022).
/// It is of first order, but only steers the updates: the residual's own accuracy decides where they end.
/// </summary>
internal static class Linearisation
{
    /// <summary>The equation as a <see cref="LinearSystem"/>, with its residual multiplied by a unit.</summary>
    /// <param name="at">The economy.</param>
    /// <param name="unknown">The equation's own unknown.</param>
    /// <param name="equation">The equation.</param>
    /// <param name="unit">The factor on its residual.</param>
    /// <param name="isSafeguarded">
    /// Whether a negative <see cref="Decay"/> is turned positive. Far from the solution, as where noise makes
    /// consumption fall with wealth, it would make the system singular.
    /// </param>
    public static Tensor System(
        Economy at, Unknown unknown, Equation equation, double unit = 1, bool isSafeguarded = false)
    {
        (Tensor lower, Tensor upper) = Neighbours(at, unknown, equation);
        Tensor safeguard = isSafeguarded ? 2 * Max(-Decay(at, unknown, equation), 0) : 0;

        // At each node, the coefficients of one type's level in the equations of all types.
        Tensor Block(int type)
        {
            Tensor isOwn = Matrix(at.Agents.Types, 1, (row, _) => row == type ? 1 : 0);
            return Along(at, equation, (at.OnGrid(unknown).Level, -isOwn)) - isOwn * (lower + upper - safeguard);
        }
        IEnumerable<Tensor> blocks = Enumerable.Range(0, at.Agents.Types).Select(Block);
        return Stack([equation.Residual * unit, equation.Dynamic, lower, upper, .. blocks]);
    }

    /// <summary>The rate at which the residual falls as the unknown rises at every type and node alike.</summary>
    public static Tensor Decay(Economy at, Unknown unknown, Equation equation) =>
        Along(at, equation, (at.OnGrid(unknown).Level, -1));

    /// <summary>The rate at which an error at one node is undone, by decay or by agents who leave that node.</summary>
    public static Tensor LocalRate(Economy at, Unknown unknown, Equation equation)
    {
        (Tensor lower, Tensor upper) = Neighbours(at, unknown, equation);
        return Abs(Decay(at, unknown, equation)) - lower - upper;
    }

    // The matrix's entries for the nodes below and above. Neither is positive.
    private static (Tensor Lower, Tensor Upper) Neighbours(Economy at, Unknown unknown, Equation equation)
    {
        Tensor ResidualAlong(params (Tensor Moved, Tensor Along)[] directions) => Along(at, equation, directions);

        // The coefficients of the first and of the second derivative.
        GridFunction f = at.OnGrid(unknown);
        Tensor drift = ResidualAlong((f.CentralDerivative, 1), (f.ForwardDerivative, 1), (f.BackwardDerivative, 1));
        Tensor diffusion = Max(ResidualAlong((f.SecondDerivative, 1)), 0) / at.Agents.Grid.Widths;

        double[] x = at.Agents.Grid.Nodes;
        Tensor overGapBelow = Matrix(1, x.Length, (_, i) => i == 0 ? 0 : 1 / (x[i] - x[i - 1]));
        Tensor overGapAbove = Matrix(1, x.Length, (_, i) => i == x.Length - 1 ? 0 : 1 / (x[i + 1] - x[i]));
        Tensor lower = (Min(drift, 0) - diffusion) * overGapBelow;
        Tensor upper = (Max(drift, 0) + diffusion) * -overGapAbove;
        return (lower, upper);
    }

    private static Tensor Along(Economy at, Equation equation, params (Tensor Moved, Tensor Along)[] directions)
    {
        // Sums and matrix products reach across agents, so they are the economy's and not the agent's to change.
        IEnumerable<Tensor> aggregates = InOrder([equation.Residual]).Where(node => node.Op is Op.Sum or Op.MatMul);
        IEnumerable<(Tensor, Tensor)> fixedValues = at.Held.Concat(aggregates).Select(value => (value, (Tensor)0));
        return equation.Residual.Derivative([.. fixedValues, .. directions]);
    }
}
