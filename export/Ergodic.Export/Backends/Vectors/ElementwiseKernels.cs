using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>
/// The kernels that work entry by entry, or reduce an axis. Conditions and indices are held as doubles.
/// </summary>
internal static unsafe class ElementwiseKernels
{
    // Whole powers below this go by repeated squaring.
    private const double SquaringLimit = 64;

    // Below this, tanh(x) is nearer to x than the formula in exp(2x), which cancels.
    private const double TanhIsLinearBelow = 1e-5;

    // Beyond this, Vector512.Exp goes one number at a time.
    private const double FastExpLimit = 700;

    /// <summary>The kernel of a node. An addition with three operands is x[0] * x[1] + x[2].</summary>
    public static Kernel For(Tensor node, Operand[] x) => node.Op switch
    {
        Op.Add when x.Length == 3 => new Ternary<MultiplyAdd>(x[0], x[1], x[2]),
        Op.Add => new Binary<Add>(x[0], x[1]),
        Op.Sub => new Binary<Sub>(x[0], x[1]),
        Op.Mul => new Binary<Mul>(x[0], x[1]),
        Op.Div => new Binary<Div>(x[0], x[1]),
        Op.Pow => new Binary<Pow>(x[0], x[1]),
        Op.Max => new Binary<Max>(x[0], x[1]),
        Op.Min => new Binary<Min>(x[0], x[1]),
        Op.Less => new Binary<Less>(x[0], x[1]),
        Op.Where => new Ternary<Where>(x[0], x[1], x[2]),
        Op.Sum => new Reduction<Add>(x[0], rows: node.Size),
        Op.Largest => new Reduction<Max>(x[0], rows: node.Size),
        _ => new Unary(node.Op, x[0], largestIndex: node.Offset),
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cell Apply<TOp>(Cell a, Cell b) where TOp : struct =>
        typeof(TOp) == typeof(Add) ? a + b
        : typeof(TOp) == typeof(Sub) ? a - b
        : typeof(TOp) == typeof(Mul) ? a * b
        : typeof(TOp) == typeof(Div) ? a / b
        : typeof(TOp) == typeof(Max) ? Vector512.Max(a, b)
        : typeof(TOp) == typeof(Min) ? Vector512.Min(a, b)
        : typeof(TOp) == typeof(Less) ? Vector512.LessThan(a, b) & Cell.One
        : Power(a, b);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Cell Power(Cell x, Cell exponent)
    {
        Cell magnitude = Vector512.Abs(exponent);
        bool isWhole = Vector512.Floor(magnitude) == magnitude;
        if (isWhole && Vector512.LessThanAll(magnitude, Vector512.Create(SquaringLimit)))
        {
            Cell power = PowerBySquaring(x, magnitude);
            return Vector512.ConditionalSelect(Vector512.LessThan(exponent, Cell.Zero), Cell.One / power, power);
        }

        bool allFinite = Vector512.LessThanAll(x + magnitude, Vector512.Create(double.MaxValue));
        if (allFinite && Vector512.GreaterThanAll(x, Cell.Zero)) return Vector512.Exp(exponent * Vector512.Log(x));

        Span<double> powers = stackalloc double[Kernel.Width];
        for (int i = 0; i < powers.Length; i++) powers[i] = Math.Pow(x[i], exponent[i]);
        return Vector512.Create<double>(powers);
    }

    // Unlike exp(n log x), this is exact where the answer is, and takes a negative x.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cell PowerBySquaring(Cell x, Cell n)
    {
        Cell power = Cell.One;
        while (n != Cell.Zero)
        {
            Cell half = Vector512.Floor(n * 0.5);
            Cell isEven = Vector512.Equals(half + half, n);
            power = Vector512.ConditionalSelect(isEven, power, power * x);
            n = half;
            x *= x;
        }
        return power;
    }

    // An operation is a type argument, so that the compiler makes a loop for each, with no branch inside it.
    private struct Add;

    private struct Sub;

    private struct Mul;

    private struct Div;

    private struct Pow;

    private struct Max;

    private struct Min;

    private struct Less;

    private struct MultiplyAdd;

    private struct Where;

    private sealed class Binary<TOp>(Operand left, Operand right) : Kernel where TOp : struct
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* a = cells + left.First, b = cells + right.First, y = cells + Result;
            nint count = left.Offsets.Length;
            fixed (int* inA = left.Offsets, inB = right.Offsets)
                for (nint i = 0; i < count; i++) y[i] = Apply<TOp>(a[inA[i]], b[inB[i]]);
        }
    }

    private sealed class Ternary<TOp>(Operand first, Operand second, Operand third) : Kernel where TOp : struct
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* a = cells + first.First, b = cells + second.First, c = cells + third.First, y = cells + Result;
            nint count = first.Offsets.Length;
            fixed (int* inA = first.Offsets, inB = second.Offsets, inC = third.Offsets)
            {
                for (nint i = 0; i < count; i++)
                {
                    y[i] = typeof(TOp) == typeof(MultiplyAdd)
                        ? Vector512.MultiplyAddEstimate(a[inA[i]], b[inB[i]], c[inC[i]])
                        : Vector512.ConditionalSelect(Vector512.Equals(a[inA[i]], Cell.Zero), c[inC[i]], b[inB[i]]);
                }
            }
        }
    }

    // Reduces each row to one entry. The operand has the reduced axis last.
    private sealed class Reduction<TOp>(Operand operand, int rows) : Kernel where TOp : struct
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* x = cells + operand.First;
            int rowLength = operand.Offsets.Length / rows;
            fixed (int* offsets = operand.Offsets)
            {
                for (int row = 0; row < rows; row++)
                {
                    // Pairs go first, which halves the chain of operations that wait for one another.
                    int* at = offsets + row * rowLength, end = at + rowLength;
                    Cell total = x[*at++];
                    for (; at + 1 < end; at += 2) total = Apply<TOp>(total, Apply<TOp>(x[at[0]], x[at[1]]));
                    cells[Result + row] = at < end ? Apply<TOp>(total, x[*at]) : total;
                }
            }
        }
    }

    private sealed class Unary(Op op, Operand operand, int largestIndex) : Kernel
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* first = cells + operand.First, y = cells + Result;
            (Op function, int[] offsets) = (op, operand.Offsets);
            for (int i = 0; i < offsets.Length; i++)
            {
                Cell x = first[offsets[i]];
                y[i] = function switch
                {
                    Op.Neg => -x,
                    Op.Abs => Vector512.Abs(x),
                    Op.Sqrt => Vector512.Sqrt(x),
                    Op.Floor => Vector512.Floor(x),
                    Op.ToIndex => ToIndex(x, largestIndex),
                    Op.Exp => Exp(x),
                    Op.Tanh => Tanh(x),
                    Op.Sigmoid => Cell.One / (Cell.One + ClampedExp(-x)),
                    Op.Log => Vector512.Log(x),
                    Op.Sin => Vector512.Sin(x),
                    Op.Cos => Vector512.Cos(x),
                    _ => throw new UnreachableException($"{function} has no kernel."),
                };
            }
        }

        // The mask sends NaN to 0, as it does what is negative.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Cell ToIndex(Cell x, double largest) =>
            Vector512.GreaterThan(x, Cell.Zero) & Vector512.Min(Vector512.Floor(x), Vector512.Create(largest));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Cell Tanh(Cell x)
        {
            Cell byExp = Cell.One - Vector512.Create(2.0) / (ClampedExp(x + x) + Cell.One);
            Cell isSmall = Vector512.LessThan(Vector512.Abs(x), Vector512.Create(TanhIsLinearBelow));
            return Vector512.ConditionalSelect(isSmall, x, byExp);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Cell ClampedExp(Cell x) =>
            Exp(Vector512.Clamp(x, Vector512.Create(-FastExpLimit), Vector512.Create(FastExpLimit)));

        [MethodImpl(Hot)]
        private static Cell Exp(Cell x) => Vector512.Exp(x);
    }
}
