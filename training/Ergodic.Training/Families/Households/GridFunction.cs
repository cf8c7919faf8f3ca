using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// An unknown's table, with its finite differences in the agents' state. Each is a variable of its own, by which
/// <see cref="Linearisation"/> differentiates the equations.
/// </summary>
internal sealed class GridFunction(Tensor table, Grid grid)
{
    /// <summary>The table as a function of the features, from which all the others are computed.</summary>
    public Tensor Table => table;

    public Tensor Level { get; } = table.Alias();

    public Tensor CentralDerivative { get; } = table.MatMul(grid.Differences.Central).Alias();

    public Tensor ForwardDerivative { get; } = table.MatMul(grid.Differences.Forward).Alias();

    public Tensor BackwardDerivative { get; } = table.MatMul(grid.Differences.Backward).Alias();

    public Tensor SecondDerivative { get; } = table.MatMul(grid.Differences.Second).Alias();
}
