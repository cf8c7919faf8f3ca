using System.Diagnostics;
using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>Reverse-mode derivatives as expressions: one pass gives a number's gradient by any count of inputs.</summary>
internal static class Adjoints
{
    /// <summary>The gradient of a number by each of some tensors, for each sample by itself.</summary>
    public static Tensor[] Gradient(this Tensor number, params Tensor[] by)
    {
        HashSet<Tensor> varies = [.. by];
        List<Tensor> order = InOrder([number]);
        foreach (Tensor node in order.Where(node => node.Op is not (Op.Floor or Op.Less or Op.ToIndex)))
            if (node.Operands.Any(varies.Contains)) varies.Add(node);

        Dictionary<Tensor, Tensor> slopes = new() { [number] = 1 };
        foreach (Tensor node in Enumerable.Reverse(order))
        {
            if (!slopes.TryGetValue(node, out Tensor? slope) || slope.Is(0)) continue;
            foreach ((int i, Tensor operand) in node.Operands.Index().Where(x => varies.Contains(x.Item)))
            {
                Tensor share = Share(node, i, slope.Broadcast(node.Shape));
                slopes[operand] = slopes.TryGetValue(operand, out Tensor? earlier) ? earlier + share : share;
            }
        }
        return [.. by.Select(x => (slopes.GetValueOrDefault(x) ?? 0).Broadcast(x.Shape))];
    }

    // What the slope of a node adds to that of one operand.
    private static Tensor Share(Tensor y, int i, Tensor slope)
    {
        Tensor x = y.Operands[i];
        return y.Op switch
        {
            // A tie shares the slope. Outputs start at exactly zero, and would otherwise never leave a bound there.
            Op.Max or Op.Min when (y.Op == Op.Max ? (x, y.Operands[1 - i]) : (y.Operands[1 - i], x)) is var (a, b) =>
                SummedTo(x.Shape, Where(a > b, slope, Where(a < b, 0, slope / 2))),

            // An entry-by-entry operation is its own transpose, so its forward rule serves.
            Op.Alias or Op.Broadcast or (>= Op.Add and <= Op.Where) =>
                SummedTo(
                    x.Shape, Derivatives.Tangent(y, [.. y.Operands.Select((_, j) => j == i ? slope : 0)]).Broadcast(y.Shape)),
            Op.Sum => slope.Reshape(Kept(y)).Broadcast(x.Shape),
            Op.Largest when Where(x < y.Reshape(Kept(y)), 0, 1) is var attains =>
                attains * (slope / attains.Sum(y.Axis)).Reshape(Kept(y)),
            Op.MatMul when i == 0 => SummedTo(x.Shape, slope.MatMul(y.Operands[1].Transpose())),
            Op.MatMul => SummedTo(x.Shape, y.Operands[0].Transpose().MatMul(slope)),
            Op.Reshape => slope.Reshape(x.Shape),
            Op.Transpose => slope.Transpose(),
            Op.Concat when y.Operands[..i].Sum(part => part.Shape[^-y.Axis]) is var start =>
                slope.Slice(y.Axis, start..(start + x.Shape[^-y.Axis])),
            Op.Slice => Concat(y.Axis, [
                .. Padding(y, y.Offset), slope, .. Padding(y, x.Shape[^-y.Axis] - y.Offset - y.Shape[^-y.Axis])]),
            Op.Take => slope.Scatter(y.Operands[1].Positions, x.Shape[^1]),
            Op.Scatter => slope.Take(y.Operands[1].Positions),
            _ => throw new UnreachableException($"{y.Op} has no adjoint."),
        };
    }

    private static Tensor SummedTo(int[] shape, Tensor slope)
    {
        while (slope.Rank > shape.Length) slope = slope.Sum(0);
        for (int axis = 0; axis < shape.Length; axis++)
            if (shape[axis] < slope.Shape[axis]) slope = slope.Sum(axis).Reshape(With(slope.Shape, axis - shape.Length, 1));
        return slope;
    }

    private static int[] Kept(Tensor reduced) => With(reduced.Operands[0].Shape, reduced.Axis, 1);

    private static Tensor[] Padding(Tensor slice, int length) =>
        length == 0 ? [] : [Zeros(With(slice.Shape, slice.Axis, length))];

    private static int[] With(int[] shape, int axisFromEnd, int length) =>
        [.. shape.Select((own, axis) => axis == shape.Length + axisFromEnd ? length : own)];
}
