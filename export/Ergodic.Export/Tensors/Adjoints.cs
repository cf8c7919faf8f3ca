using System.Diagnostics;
using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>Reverse-mode derivatives as expressions: one pass gives a number's gradient by many inputs.</summary>
/// <remarks>
/// The adjoint of a node is the number's gradient by that node. The number's own adjoint is 1. In reverse topological
/// order, each node then adds a vector-Jacobian product to the adjoint of each of its operands. This is
/// backpropagation, and its rules are the transposes of those in <see cref="Derivatives"/>.
/// </remarks>
internal static class Adjoints
{
    /// <summary>The gradient of a number by each of some tensors, for each sample by itself.</summary>
    public static Tensor[] Gradient(this Tensor number, params Tensor[] by)
    {
        List<Tensor> order = InOrder([number]);
        HashSet<Tensor> active = ActiveNodes(order, by);
        Dictionary<Tensor, Tensor> adjoints = new() { [number] = 1 };
        foreach (Tensor node in Enumerable.Reverse(order))
        {
            if (!adjoints.TryGetValue(node, out Tensor? adjoint) || adjoint.Is(0)) continue;
            foreach ((int i, Tensor operand) in node.Operands.Index())
            {
                if (!active.Contains(operand)) continue;
                Tensor term = VectorJacobianProduct(node, i, adjoint.Broadcast(node.Shape));
                adjoints[operand] = adjoints.TryGetValue(operand, out Tensor? sum) ? sum + term : term;
            }
        }
        return [.. by.Select(x => (adjoints.GetValueOrDefault(x) ?? 0).Broadcast(x.Shape))];
    }

    // Activity analysis: only the nodes that move with the variables need an adjoint.
    private static HashSet<Tensor> ActiveNodes(List<Tensor> order, Tensor[] variables)
    {
        HashSet<Tensor> active = [.. variables];
        foreach (Tensor node in order)
            if (!node.Op.IsPiecewiseConstant() && node.Operands.Any(active.Contains)) active.Add(node);
        return active;
    }

    /// <summary>What the adjoint of a node y adds to the adjoint of its operand x[i].</summary>
    private static Tensor VectorJacobianProduct(Tensor y, int i, Tensor adjoint)
    {
        Tensor[] x = y.Operands;
        int[] shape = x[i].Shape;
        return y.Op switch
        {
            Op.Max => SumTo(shape, WhereGreater(x[i], x[1 - i], adjoint)),
            Op.Min => SumTo(shape, WhereGreater(x[1 - i], x[i], adjoint)),
            Op.Alias or Op.Broadcast => SumTo(shape, adjoint),
            _ when y.Op.IsElementwise() => SumTo(shape, TimesPartialDerivative(y, i, adjoint)),
            Op.Sum => WithReducedAxis(y, adjoint).Broadcast(shape),
            Op.Largest => SharedAmongLargest(y, adjoint),
            Op.MatMul when i == 0 => SumTo(shape, adjoint.MatMul(x[1].Transpose())),
            Op.MatMul => SumTo(shape, x[0].Transpose().MatMul(adjoint)),
            Op.Reshape => adjoint.Reshape(shape),
            Op.Transpose => adjoint.Transpose(),
            Op.Concat => adjoint.Slice(y.Axis, RangeOfPart(y, i)),
            Op.Slice => PaddedWithZeros(y, adjoint),
            Op.Take => adjoint.Scatter(x[1].Positions, shape[^1]),
            Op.Scatter => adjoint.Take(x[1].Positions),
            _ => throw new UnreachableException($"{y.Op} has no adjoint."),
        };
    }

    // A tie gets half. A network's outputs start at exactly zero, and would otherwise never leave a bound there.
    private static Tensor WhereGreater(Tensor a, Tensor b, Tensor adjoint) =>
        Where(a > b, adjoint, Where(a < b, 0, adjoint / 2));

    // An elementwise operation has a diagonal Jacobian, which is its own transpose. So the forward rule serves.
    private static Tensor TimesPartialDerivative(Tensor y, int i, Tensor adjoint)
    {
        Tensor[] tangents = [.. y.Operands.Select((_, j) => j == i ? adjoint : 0)];
        return Derivatives.Tangent(y, tangents).Broadcast(y.Shape);
    }

    // The transpose of broadcasting: sums over every axis that was added or stretched.
    private static Tensor SumTo(int[] shape, Tensor adjoint)
    {
        while (adjoint.Rank > shape.Length) adjoint = adjoint.Sum(0);
        for (int axis = -shape.Length; axis < 0; axis++)
        {
            bool wasStretched = shape[^-axis] < adjoint.LengthOf(axis);
            if (wasStretched) adjoint = adjoint.Sum(axis).Reshape(adjoint.ShapeWith(axis, 1));
        }
        return adjoint;
    }

    // Puts back the axis that a reduction dropped, with length 1.
    private static Tensor WithReducedAxis(Tensor reduction, Tensor adjoint) =>
        adjoint.Reshape(reduction.Operands[0].ShapeWith(reduction.Axis, 1));

    private static Tensor SharedAmongLargest(Tensor largest, Tensor adjoint)
    {
        Tensor attains = Derivatives.AttainsMaximum(largest);
        return attains * WithReducedAxis(largest, adjoint / attains.Sum(largest.Axis));
    }

    private static Range RangeOfPart(Tensor joined, int i)
    {
        int start = joined.Operands[..i].Sum(part => part.LengthOf(joined.Axis));
        return start..(start + joined.Operands[i].LengthOf(joined.Axis));
    }

    private static Tensor PaddedWithZeros(Tensor slice, Tensor adjoint)
    {
        int before = slice.Offset;
        int after = slice.Operands[0].LengthOf(slice.Axis) - slice.SliceRange.End.Value;
        return Concat(slice.Axis, [.. Padding(before), adjoint, .. Padding(after)]);

        Tensor[] Padding(int length) => length == 0 ? [] : [Zeros(slice.ShapeWith(slice.Axis, length))];
    }
}
