namespace Ergodic.Export;

// Entry-by-entry operations. Zeros and ones are folded as expressions are built, so the terms of a risk that is
// switched off, and most of a derivative, never reach a graph.
public sealed partial class Tensor
{
    // Above this, log(1 + exp(x)) is within 1e-13 of x. Far above it, exp(x) overflows.
    private const double SoftplusIsLinearFrom = 30;

    public static Tensor operator +(Tensor a, Tensor b) =>
        a.Is(0) ? b.BroadcastWith(a)
        : b.Is(0) ? a.BroadcastWith(b)
        : Binary(Op.Add, a, b, (x, y) => x + y);

    public static Tensor operator -(Tensor a, Tensor b) =>
        a.Is(0) ? (-b).BroadcastWith(a)
        : b.Is(0) ? a.BroadcastWith(b)
        : Binary(Op.Sub, a, b, (x, y) => x - y);

    public static Tensor operator *(Tensor a, Tensor b) =>
        a.Is(0) || b.Is(0) ? Zeros(CommonShape(a, b))
        : a.Is(1) ? b.BroadcastWith(a)
        : b.Is(1) ? a.BroadcastWith(b)
        : Binary(Op.Mul, a, b, (x, y) => x * y);

    public static Tensor operator /(Tensor a, Tensor b) =>
        a.Is(0) ? Zeros(CommonShape(a, b))
        : b.Is(1) ? a.BroadcastWith(b)
        : Binary(Op.Div, a, b, (x, y) => x / y);

    public static Tensor operator -(Tensor x) => Unary(Op.Neg, x, value => -value);

    public static Condition operator <(Tensor a, Tensor b) => new(Elementwise(Op.Less, a, b));

    public static Condition operator >(Tensor a, Tensor b) => b < a;

    public static Tensor Pow(Tensor x, Tensor exponent) =>
        exponent.Is(1) ? x.BroadcastWith(exponent)
        : exponent.Is(2) ? Square(x).BroadcastWith(exponent)
        : Binary(Op.Pow, x, exponent, Math.Pow);

    public static Tensor Max(Tensor a, Tensor b) => Binary(Op.Max, a, b, Math.Max);

    public static Tensor Min(Tensor a, Tensor b) => Binary(Op.Min, a, b, Math.Min);

    public static Tensor Abs(Tensor x) => Unary(Op.Abs, x, Math.Abs);

    public static Tensor Exp(Tensor x) => Unary(Op.Exp, x, Math.Exp);

    public static Tensor Log(Tensor x) => Unary(Op.Log, x, Math.Log);

    public static Tensor Sqrt(Tensor x) => Unary(Op.Sqrt, x, Math.Sqrt);

    public static Tensor Tanh(Tensor x) => Unary(Op.Tanh, x, Math.Tanh);

    public static Tensor Sigmoid(Tensor x) => Unary(Op.Sigmoid, x, value => 1 / (1 + Math.Exp(-value)));

    public static Tensor Sin(Tensor x) => Unary(Op.Sin, x, Math.Sin);

    public static Tensor Cos(Tensor x) => Unary(Op.Cos, x, Math.Cos);

    public static Tensor Floor(Tensor x) => Unary(Op.Floor, x, Math.Floor);

    public static Tensor Square(Tensor x) => x * x;

    public static Tensor Clip(Tensor x, Tensor low, Tensor high) => Min(Max(x, low), high);

    public static Tensor Silu(Tensor x) => x * Sigmoid(x);

    public static Tensor Softplus(Tensor x) =>
        Where(x < SoftplusIsLinearFrom, Log(1 + Exp(Min(x, SoftplusIsLinearFrom))), x);

    public static Tensor Sinh(Tensor x) => (Exp(x) - Exp(-x)) / 2;

    public static Tensor Asinh(Tensor x)
    {
        // The function is odd. Evaluating it at |x| avoids cancellation where x is large and negative.
        Tensor sign = Where(x < 0, -1, 1);
        return sign * Log(sign * x + Sqrt(x * x + 1));
    }

    public static Tensor Where(Condition condition, Tensor then, Tensor otherwise) => then.Is(0) && otherwise.Is(0)
        ? Zeros(CommonShape(condition.Mask, then, otherwise))
        : Elementwise(Op.Where, condition.Mask, then, otherwise);

    /// <summary>One where the condition holds, and zero elsewhere.</summary>
    public static Tensor Indicator(Condition condition) => Where(condition, 1, 0);

    private static Tensor Unary(Op op, Tensor x, Func<double, double> fold) =>
        x.Op == Op.Constant ? Constant([.. x.Values.Select(fold)], x.Shape) : new(op, x.Shape, x.IsBatched, x);

    private static Tensor Binary(Op op, Tensor a, Tensor b, Func<double, double, double> fold)
    {
        if (a.Op != Op.Constant || b.Op != Op.Constant) return Elementwise(op, a, b);
        int[] shape = CommonShape(a, b);
        return Constant([.. a.Broadcast(shape).Values.Zip(b.Broadcast(shape).Values, fold)], shape);
    }

    internal static Tensor Elementwise(Op op, params Tensor[] operands)
    {
        int[] shape = CommonShape(operands);
        bool batched = operands.Any(operand => operand.IsBatched);
        return new(op, shape, batched, [.. operands.Select(operand => operand.AlignedTo(shape.Length))]);
    }

    // The shape that all broadcast to: axes are matched from the last, and one of length 1 stretches.
    private static int[] CommonShape(params Tensor[] operands)
    {
        int[] shape = [.. Enumerable.Repeat(1, operands.Max(operand => operand.Rank))];
        foreach (Tensor operand in operands)
        {
            for (int axis = 1; axis <= operand.Rank; axis++)
            {
                int length = operand.Shape[^axis];
                if (shape[^axis] == 1)
                    shape[^axis] = length;
                else if (length != 1 && length != shape[^axis])
                    throw new ArgumentException($"Shapes {DescribeShapes(operands)} do not match.");
            }
        }
        return shape;
    }

    private Tensor BroadcastWith(Tensor other) => Broadcast(CommonShape(this, other));

    // Backends align shapes from the right, so a batched operand needs the full rank to keep its batch in front.
    private Tensor AlignedTo(int rank) => IsBatched ? Reshape([.. Enumerable.Repeat(1, rank - Rank), .. Shape]) : this;
}

/// <summary>The outcome of a comparison, entry by entry, for <see cref="Tensor.Where"/>.</summary>
public sealed class Condition
{
    internal Condition(Tensor mask) => Mask = mask;

    internal Tensor Mask { get; }
}
