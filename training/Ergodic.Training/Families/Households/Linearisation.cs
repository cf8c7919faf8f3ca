using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Differentiates an equation by its unknown's level, slope and curvature, with prices and the future held fixed. The result
/// uses first-order upwind differences: it only steers the updates, while the residual's own accuracy decides where they end.
/// </summary>
internal static class Linearisation
{
    /// <summary>The equation as a <see cref="LinearSystem"/>, with its residual multiplied by a unit.</summary>
    public static Tensor System(Economy at, Unknown unknown, Equation equation, double unit = 1)
    {
        Economy.Table f = at.TableOf(unknown);

        // Sums and matrix products reach across agents, so they are the economy's and not the agent's to change.
        Tensor[] held = [.. at.Given, .. InOrder([equation.Residual]).Where(node => node.Op is Op.Sum or Op.MatMul)];
        Tensor drift = Rate((f.Slope, 1), (f.SlopeAhead, 1), (f.SlopeBehind, 1)), diffusion = Max(Rate((f.Curvature, 1)), 0);

        double[] x = at.Agents.Grid.Nodes;
        Tensor toPrevious = Matrix(1, x.Length, (_, i) => i == 0 ? 0 : 1 / (x[i] - x[i - 1]));
        Tensor toNext = Matrix(1, x.Length, (_, i) => i == x.Length - 1 ? 0 : 1 / (x[i + 1] - x[i]));
        diffusion /= at.Agents.Grid.Widths;
        Tensor lower = (Min(drift, 0) - diffusion) * toPrevious, upper = (Max(drift, 0) + diffusion) * -toNext;

        IEnumerable<Tensor> blocks = Enumerable.Range(0, at.Agents.Types).Select(type =>
        {
            Tensor own = Matrix(at.Agents.Types, 1, (row, _) => row == type ? 1 : 0);
            return Rate((f.Level, -own)) - own * (lower + upper);
        });
        return Stack([equation.Residual * unit, equation.Dynamic, lower, upper, .. blocks]);

        Tensor Rate(params (Tensor Moved, Tensor Along)[] directions) =>
            equation.Residual.Derivative([.. held.Select(value => (value, (Tensor)0)), .. directions]);
    }
}
