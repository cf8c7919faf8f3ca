using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>
/// Evaluates an expression at many points of one sample at once, as a few large operations and not many small ones.
/// </summary>
public static class Mapping
{
    /// <summary>What y would be with x replaced by each entry of the first axis of points. That axis leads the result.</summary>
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
        Tensor[] x = [.. node.Operands.Select(operand => mapped.GetValueOrDefault(operand) ?? operand)];
        Tensor Everywhere(int i) => x[i].Broadcast([count, .. node.Operands[i].Shape], batched: true);
        Tensor Aligned(int i) => !mapped.ContainsKey(node.Operands[i])
            ? x[i]
            : x[i].Reshape([count, .. Enumerable.Repeat(1, node.Rank - node.Operands[i].Rank), .. node.Operands[i].Shape]);

        return node.Op switch
        {
            Op.Reshape => x[0].Reshape(shape),
            Op.Broadcast => Aligned(0).Broadcast(shape),
            >= Op.Add and <= Op.Where => Elementwise(node.Op, [.. x.Select((_, i) => Aligned(i))]),
            Op.MatMul when !x[1].IsBatched => node.Rebuilt(shape, x),
            Op.Take when node.Operands[0] is { Rank: 1, IsBatched: false } => node.Rebuilt(shape, x),
            _ => node.Rebuilt(shape, [.. x.Select((_, i) => Everywhere(i))]),
        };
    }
}
