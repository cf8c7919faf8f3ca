using System.Diagnostics;
using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>
/// Forward-mode derivatives. A derivative is an expression like any other, so it trains, exports, and can be
/// differentiated again.
/// </summary>
/// <remarks>
/// The tensors that move are given their directions as tangents. Then every node that depends on them, in topological
/// order, gets its tangent from its operands' tangents by the chain rule, with one rule for each operation. This is the
/// Jacobian-vector product of automatic differentiation.
/// </remarks>
public static class Derivatives
{
    /// <summary>
    /// The rate at which <paramref name="y"/> changes as every entry of <paramref name="x"/> rises at rate one.
    /// </summary>
    public static Tensor Derivative(this Tensor y, Tensor x) => y.Derivative(x, along: 1);

    /// <summary>
    /// The rate at which <paramref name="y"/> changes as <paramref name="x"/> moves along a direction.
    /// </summary>
    /// <remarks>
    /// <paramref name="x"/> may be any tensor that <paramref name="y"/> is computed from. If the direction depends on
    /// it too and should stay fixed in a second derivative, compute y from an <see cref="Tensor.Alias()"/> of x.
    /// </remarks>
    public static Tensor Derivative(this Tensor y, Tensor x, Tensor along)
    {
        Tensor derivative = y.Derivative([(x, along)]);
        if (derivative.Is(0) && BypassesFormula(y, x))
        {
            throw new ArgumentException(
                "Derivative(x) would be zero, since the function is not computed from that very x, though it depends "
                + "on what x is computed from. Keep x in one variable, build the function from it, and differentiate "
                + "by it. Or differentiate by the state itself, and use the chain rule.");
        }
        return derivative;
    }

    /// <summary>
    /// The rate at which <paramref name="y"/> changes as several tensors move. A direction of zero holds one fixed.
    /// </summary>
    public static Tensor Derivative(this Tensor y, IEnumerable<(Tensor Moved, Tensor Along)> directions)
    {
        Dictionary<Tensor, Tensor> tangents = [];
        foreach ((Tensor moved, Tensor along) in directions)
        {
            if (moved.Op == Op.Constant)
                throw new ArgumentException("A constant cannot vary. Differentiate by its Alias().");
            tangents[moved] = along.Broadcast(moved.Shape);
        }

        foreach (Tensor node in InOrder([y], stopAt: tangents.ContainsKey))
        {
            if (!tangents.ContainsKey(node) && node.Operands.Any(Moves))
                tangents[node] = Tangent(node, [.. node.Operands.Select(TangentOf)]).Broadcast(node.Shape);
        }
        return TangentOf(y);

        bool Moves(Tensor node) => tangents.TryGetValue(node, out Tensor? tangent) && !tangent.Is(0);
        Tensor TangentOf(Tensor node) => tangents.GetValueOrDefault(node) ?? Zeros(node.Shape);
    }

    // Whether x is a formula that y does not contain, in variables that y does contain.
    private static bool BypassesFormula(Tensor y, Tensor x)
    {
        static bool IsVariable(Tensor node) => node.Op is Op.Alias or Op.Input;
        if (IsVariable(x)) return false;
        HashSet<Tensor> sources = [.. InOrder([y])];
        IEnumerable<Tensor> variables = InOrder([x], IsVariable).Where(node => IsVariable(node) && node.IsBatched);
        return !sources.Contains(x) && variables.Any(sources.Contains);
    }

    /// <summary>The tangent of a node y, given the tangents d of its operands x.</summary>
    internal static Tensor Tangent(Tensor y, Tensor[] d)
    {
        Tensor[] x = y.Operands;
        return y.Op switch
        {
            Op.Alias or Op.Broadcast => d[0],
            Op.Add => d[0] + d[1],
            Op.Sub => d[0] - d[1],
            Op.Mul => d[0] * x[1] + x[0] * d[1],
            Op.Div => (d[0] - y * d[1]) / x[1],
            Op.Pow => x[1] * Pow(x[0], x[1] - 1) * d[0] + y * Log(x[0]) * d[1],
            Op.Max => Where(x[0] < x[1], d[1], d[0]),
            Op.Min => Where(x[1] < x[0], d[1], d[0]),
            Op.Neg => -d[0],
            Op.Abs => Where(x[0] < 0, -d[0], d[0]),
            Op.Exp => y * d[0],
            Op.Log => d[0] / x[0],
            Op.Sqrt => d[0] / (2 * y),
            Op.Tanh => (1 - y * y) * d[0],
            Op.Sigmoid => y * (1 - y) * d[0],
            Op.Sin => Cos(x[0]) * d[0],
            Op.Cos => -Sin(x[0]) * d[0],
            Op.Floor or Op.Less or Op.ToIndex => 0,
            Op.Where => Where(new(x[0]), d[1], d[2]),
            Op.Sum => d[0].Sum(y.Axis),
            Op.Largest => MeanWhereLargest(y, d[0]),
            Op.MatMul => d[0].MatMul(x[1]) + x[0].MatMul(d[1]),
            Op.Reshape => d[0].Reshape(y.Shape),
            Op.Transpose => d[0].Transpose(),
            Op.Concat => Concat(y.Axis, d),
            Op.Slice => d[0].Slice(y.Axis, y.SliceRange),
            Op.Take => d[0].Take(x[1].Positions),
            Op.Scatter => d[0].Scatter(x[1].Positions, y.Shape[^1]),
            _ => throw new UnreachableException($"{y.Op} has no derivative."),
        };
    }

    /// <summary>One where an entry attains the maximum along its axis, and zero elsewhere.</summary>
    internal static Tensor AttainsMaximum(Tensor largest)
    {
        Tensor x = largest.Operands[0];
        return Where(x < largest.Reshape(x.ShapeWith(largest.Axis, 1)), 0, 1);
    }

    // Entries that tie for the maximum count equally.
    private static Tensor MeanWhereLargest(Tensor largest, Tensor tangent)
    {
        Tensor attains = AttainsMaximum(largest);
        return (attains * tangent).Sum(largest.Axis) / attains.Sum(largest.Axis);
    }
}
