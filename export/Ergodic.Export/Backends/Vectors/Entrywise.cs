using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>The kernels that work entry by entry, or fold an axis. Conditions and positions are held as numbers.</summary>
internal static unsafe class Entrywise
{
    /// <summary>An addition with three operands multiplies the first two.</summary>
    public static Kernel For(Tensor node, Operand[] x) => node.Op switch
    {
        Op.Add when x.Length == 3 => new Three<Add>(x[0], x[1], x[2]),
        Op.Add => new Each<Add>(x[0], x[1]),
        Op.Sub => new Each<Sub>(x[0], x[1]),
        Op.Mul => new Each<Mul>(x[0], x[1]),
        Op.Div => new Each<Div>(x[0], x[1]),
        Op.Pow => new Each<Pow>(x[0], x[1]),
        Op.Max => new Each<Max>(x[0], x[1]),
        Op.Min => new Each<Min>(x[0], x[1]),
        Op.Less => new Each<Less>(x[0], x[1]),
        Op.Where => new Three<Where>(x[0], x[1], x[2]),
        Op.Sum => new Fold<Add>(x[0], node.Size),
        Op.Largest => new Fold<Max>(x[0], node.Size),
        _ => new Function(node.Op, x[0], node.Offset),
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cell Apply<T>(Cell a, Cell b) where T : struct =>
        typeof(T) == typeof(Add) ? a + b
        : typeof(T) == typeof(Sub) ? a - b
        : typeof(T) == typeof(Mul) ? a * b
        : typeof(T) == typeof(Div) ? a / b
        : typeof(T) == typeof(Max) ? Vector512.Max(a, b)
        : typeof(T) == typeof(Min) ? Vector512.Min(a, b)
        : typeof(T) == typeof(Less) ? Vector512.LessThan(a, b) & Cell.One
        : Power(a, b);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Cell Power(Cell x, Cell exponent)
    {
        // Small whole powers go by squaring, which is exact where the answer is.
        Cell left = Vector512.Abs(exponent), result = Cell.One;
        if (Vector512.Floor(left) == left && Vector512.LessThanAll(left, Vector512.Create(64.0)))
        {
            for (Cell half; left != Cell.Zero; left = half, x *= x)
            {
                half = Vector512.Floor(left * 0.5);
                result = Vector512.ConditionalSelect(Vector512.Equals(half + half, left), result, result * x);
            }
            return Vector512.ConditionalSelect(Vector512.LessThan(exponent, Cell.Zero), Cell.One / result, result);
        }
        if (Vector512.GreaterThanAll(x, Cell.Zero) && Vector512.LessThanAll(x + left, Vector512.Create(double.MaxValue)))
            return Vector512.Exp(exponent * Vector512.Log(x));
        Span<double> powers = stackalloc double[Kernel.Width];
        for (int i = 0; i < powers.Length; i++) powers[i] = Math.Pow(x[i], exponent[i]);
        return Vector512.Create<double>(powers);
    }

    // An operation is a type, so that each gets a loop of its own with nothing to decide inside it.
    private struct Add;

    private struct Sub;

    private struct Mul;

    private struct Div;

    private struct Pow;

    private struct Max;

    private struct Min;

    private struct Less;

    private struct Where;

    private sealed class Each<T>(Operand left, Operand right) : Kernel where T : struct
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* a = cells + left.First, b = cells + right.First, y = cells + Result;
            fixed (int* inA = left.Offsets, inB = right.Offsets)
                for (nint i = 0, count = left.Offsets.Length; i < count; i++) y[i] = Apply<T>(a[inA[i]], b[inB[i]]);
        }
    }

    private sealed class Three<T>(Operand first, Operand second, Operand third) : Kernel where T : struct
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* a = cells + first.First, b = cells + second.First, c = cells + third.First, y = cells + Result;
            fixed (int* inA = first.Offsets, inB = second.Offsets, inC = third.Offsets)
            {
                for (nint i = 0, count = first.Offsets.Length; i < count; i++)
                {
                    y[i] = typeof(T) == typeof(Add)
                        ? Vector512.MultiplyAddEstimate(a[inA[i]], b[inB[i]], c[inC[i]])
                        : Vector512.ConditionalSelect(Vector512.Equals(a[inA[i]], Cell.Zero), c[inC[i]], b[inB[i]]);
                }
            }
        }
    }

    // The operand has the folded axis last.
    private sealed class Fold<T>(Operand operand, int rows) : Kernel where T : struct
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* x = cells + operand.First;
            fixed (int* all = operand.Offsets)
            {
                for (int row = 0, length = operand.Offsets.Length / rows; row < rows; row++)
                {
                    // Pairs go first, which halves the chain of operations that wait for one another.
                    int* at = all + row * length, end = at + length;
                    Cell total = x[*at++];
                    for (; at + 1 < end; at += 2) total = Apply<T>(total, Apply<T>(x[at[0]], x[at[1]]));
                    cells[Result + row] = at < end ? Apply<T>(total, x[*at]) : total;
                }
            }
        }
    }

    private sealed class Function(Op op, Operand operand, int lastIndex) : Kernel
    {
        [MethodImpl(Hot)]
        public override void Run(Cell* cells, double* shared)
        {
            Cell* first = cells + operand.First, y = cells + Result;
            (Op own, int[] at) = (op, operand.Offsets);
            for (int i = 0; i < at.Length; i++)
            {
                Cell x = first[at[i]];
                y[i] = own switch
                {
                    Op.Neg => -x,
                    Op.Abs => Vector512.Abs(x),
                    Op.Sqrt => Vector512.Sqrt(x),
                    Op.Floor => Vector512.Floor(x),
                    Op.ToIndex => Vector512.GreaterThan(x, Cell.Zero)
                        & Vector512.Min(Vector512.Floor(x), Vector512.Create((double)lastIndex)),
                    Op.Exp => Exp(x),
                    Op.Tanh => Vector512.ConditionalSelect(
                        Vector512.LessThan(Vector512.Abs(x), Vector512.Create(1e-5)), x,
                        Cell.One - Vector512.Create(2.0) / (Exp(Limited(x + x)) + Cell.One)),
                    Op.Sigmoid => Cell.One / (Cell.One + Exp(Limited(-x))),
                    Op.Log => Vector512.Log(x),
                    Op.Sin => Vector512.Sin(x),
                    Op.Cos => Vector512.Cos(x),
                    _ => throw new UnreachableException($"{own} has no kernel."),
                };
            }
        }

        [MethodImpl(Hot)]
        private static Cell Exp(Cell x) => Vector512.Exp(x);

        // Beyond this, Exp goes one number at a time.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Cell Limited(Cell x) => Vector512.Clamp(x, Vector512.Create(-700.0), Vector512.Create(700.0));
    }
}
