using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>
/// Evaluates an expression at many points of one sample at once, as a few large operations and not many small ones.
/// </summary>
/// <remarks>
/// This is a vectorising map, like JAX's vmap: every node that depends on the point is rebuilt with a new first axis.
/// </remarks>
public static class Mapping
{
    /// <summary>
    /// What y would be with x replaced by each entry of the first axis of points. That axis leads the result.
    /// </summary>
    internal static Tensor Over(this Tensor y, Tensor x, Tensor points)
    {
        int count = points.Shape[0];
        Dictionary<Tensor, Tensor> mapped = new() { [x] = points.Broadcast([count, .. x.Shape], batched: true) };
        foreach (Tensor node in InOrder([y], stopAt: node => node == x))
            if (node != x && node.Operands.Any(mapped.ContainsKey)) mapped[node] = Map(node, count, mapped);
        return mapped.GetValueOrDefault(y) ?? y.Broadcast([count, .. y.Shape]);
    }

    /// <summary>The derivative of y by each entry of the vector x, along a new first axis.</summary>
    public static Tensor Jacobian(this Tensor y, Tensor x)
    {
        Tensor direction = Input("direction", x.Shape);
        return y.Derivative(x, direction).Over(direction, Identity(x.Size));
    }

    // Axes are counted from the last, so most operations need only their operands replaced.
    private static Tensor Map(Tensor node, int count, Dictionary<Tensor, Tensor> mapped)
    {
        int[] shape = [count, .. node.Shape];
        Tensor[] x = node.Operands;
        return node.Op switch
        {
            Op.Reshape => Replaced(x[0]).Reshape(shape),
            Op.Broadcast => Aligned(x[0]).Broadcast(shape),
            _ when node.Op.IsElementwise() => Elementwise(node.Op, [.. x.Select(Aligned)]),

            // A matrix or a vector that all samples share serves all points too, and is not repeated.
            Op.MatMul when !Replaced(x[1]).IsBatched => node.WithOperands([.. x.Select(Replaced)], shape),
            Op.Take when x[0].IsSharedVector => node.WithOperands([.. x.Select(Replaced)], shape),
            _ => node.WithOperands([.. x.Select(AtEveryPoint)], shape),
        };

        Tensor Replaced(Tensor operand) => mapped.GetValueOrDefault(operand) ?? operand;

        Tensor AtEveryPoint(Tensor operand) => Replaced(operand).Broadcast([count, .. operand.Shape], batched: true);

        // Broadcasting matches axes from the last, so axes of length 1 keep that of the points in front.
        Tensor Aligned(Tensor operand) => mapped.TryGetValue(operand, out Tensor? atPoints)
            ? atPoints.Reshape([count, .. Enumerable.Repeat(1, node.Rank - operand.Rank), .. operand.Shape])
            : operand;
    }
}
