using System.Runtime.CompilerServices;
using static System.Runtime.Intrinsics.Vector512;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>A matrix among the shared numbers: its first entry, and the strides down and across it.</summary>
internal readonly record struct SharedMatrix(int First, int Rows, int Columns, int Down, int Across)
{
    /// <summary>The matrix at some places, if they are all shared and evenly spaced.</summary>
    public static SharedMatrix? At(int[] places, int rows, int columns)
    {
        if (places.Length != rows * columns) return null;
        int first = ~places[0], down = rows > 1 ? ~places[columns] - first : 0, across = columns > 1 ? ~places[1] - first : 0;
        for (int i = 0; i < places.Length; i++)
            if (places[i] >= 0 || ~places[i] != first + i / columns * down + i % columns * across) return null;
        return new(first, rows, columns, down, across);
    }

    public SharedMatrix Transposed => new(First, Columns, Rows, Across, Down);

    /// <summary>Its columns eight at a time, or one at a time if there are fewer. The last eight overlap those before.</summary>
    public Panel[] Panels()
    {
        (SharedMatrix whole, int width) = (this, Columns < 8 ? 1 : 8);
        return [.. Enumerable.Range(0, (Columns + width - 1) / width).Select(i => Math.Min(i * width, whole.Columns - width))
            .Select(column => new Panel(0, column, whole with { First = whole.First + column * whole.Across, Columns = width }))];
    }
}

/// <summary>A part of a matrix, with the row and the column at which it starts.</summary>
internal readonly record struct Panel(int Row, int Column, SharedMatrix Part)
{
    /// <summary>For a constant: a copy in one stretch of memory, without any rows of zeros at its top and bottom.</summary>
    public Panel Packed(List<double> shared)
    {
        SharedMatrix part = Part;
        double[] entries = [.. Enumerable.Range(0, part.Rows * part.Columns)
            .Select(i => shared[part.First + i / part.Columns * part.Down + i % part.Columns * part.Across])];
        int top = Math.Max(Array.FindIndex(entries, x => x != 0), 0) / part.Columns;
        int end = (Array.FindLastIndex(entries, x => x != 0) + part.Columns) / part.Columns, first = shared.Count;
        shared.AddRange(entries.AsSpan((top * part.Columns)..(end * part.Columns)));
        return new(top, Column, new(first, end - top, part.Columns, Down: part.Columns, Across: 1));
    }
}

/// <summary>Each sample's rows times a matrix that all share, as in a network's layer.</summary>
internal sealed unsafe class SharedProduct(Operand left, int inner, int columns, Panel[] right) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        Cell* x = cells + left.First;
        fixed (int* all = left.Offsets)
        {
            foreach (ref readonly Panel panel in right.AsSpan())
            {
                (SharedMatrix part, int skipped) = (panel.Part, panel.Row);
                Cell* y = cells + Result + panel.Column;
                for (int* row = all; row < all + left.Offsets.Length; row += inner, y += columns)
                {
                    if (part.Columns == 1) *y = One(x, row + skipped, part.Rows, shared + part.First, part.Down);
                    else Eight(x, row + skipped, part.Rows, shared + part.First, part.Down, part.Across, y);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cell One(Cell* x, int* at, int inner, double* w, nint down)
    {
        Cell sum = default;
        for (int i = 0; i < inner; i++, w += down) sum = MultiplyAddEstimate(x[at[i]], Create(*w), sum);
        return sum;
    }

    [MethodImpl(Hot)]
    private static void Eight(Cell* x, int* at, int inner, double* w, nint down, nint across, Cell* y)
    {
        Cell y0 = default, y1 = default, y2 = default, y3 = default, y4 = default, y5 = default, y6 = default, y7 = default;
        double* v = w + 4 * across;
        nint twice = 2 * across, thrice = 3 * across;
        for (int* end = at + inner; at < end; at++, w += down, v += down)
        {
            Cell own = x[*at];
            y0 = MultiplyAddEstimate(own, Create(w[0]), y0);
            y1 = MultiplyAddEstimate(own, Create(w[across]), y1);
            y2 = MultiplyAddEstimate(own, Create(w[twice]), y2);
            y3 = MultiplyAddEstimate(own, Create(w[thrice]), y3);
            y4 = MultiplyAddEstimate(own, Create(v[0]), y4);
            y5 = MultiplyAddEstimate(own, Create(v[across]), y5);
            y6 = MultiplyAddEstimate(own, Create(v[twice]), y6);
            y7 = MultiplyAddEstimate(own, Create(v[thrice]), y7);
        }
        (y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7]) = (y0, y1, y2, y3, y4, y5, y6, y7);
    }
}

/// <summary>Products of each sample's own matrices, one for each of a stack. The right ones are given transposed.</summary>
internal sealed unsafe class OwnProduct(Operand left, Operand right, int rows, int inner, int columns) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        Cell* a = cells + left.First, b = cells + right.First, y = cells + Result;
        nint length = inner;
        fixed (int* inA = left.Offsets, inB = right.Offsets)
        {
            for (int row = 0, all = left.Offsets.Length / inner; row < all; row++)
            {
                int* own = inA + row * length, column = inB + row / rows * columns * length;
                int j = 0;
                for (; j + 4 <= columns; j += 4, column += 4 * length, y += 4)
                {
                    Cell y0 = default, y1 = default, y2 = default, y3 = default;
                    for (nint i = 0; i < length; i++)
                    {
                        Cell x = a[own[i]];
                        y0 = MultiplyAddEstimate(x, b[column[i]], y0);
                        y1 = MultiplyAddEstimate(x, b[column[i + length]], y1);
                        y2 = MultiplyAddEstimate(x, b[column[i + 2 * length]], y2);
                        y3 = MultiplyAddEstimate(x, b[column[i + 3 * length]], y3);
                    }
                    (y[0], y[1], y[2], y[3]) = (y0, y1, y2, y3);
                }
                for (; j < columns; j++, column += length)
                {
                    Cell even = default, odd = length % 2 == 0 ? default : a[own[length - 1]] * b[column[length - 1]];
                    for (nint i = 1; i < length; i += 2)
                    {
                        even = MultiplyAddEstimate(a[own[i - 1]], b[column[i - 1]], even);
                        odd = MultiplyAddEstimate(a[own[i]], b[column[i]], odd);
                    }
                    *y++ = even + odd;
                }
            }
        }
    }
}
