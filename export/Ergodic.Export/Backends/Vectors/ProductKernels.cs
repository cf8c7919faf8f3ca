using System.Runtime.CompilerServices;
using static System.Runtime.Intrinsics.Vector512;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>Each sample's rows times a matrix that all share, as in a network's layer, a panel at a time.</summary>
internal sealed unsafe class SharedProduct(Operand left, int inner, int columns, Panel[] right) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        Cell* x = cells + left.First;
        fixed (int* offsets = left.Offsets)
        {
            foreach (ref readonly Panel panel in right.AsSpan())
            {
                (SharedMatrix matrix, int skipped) = (panel.Entries, panel.FirstRow);
                double* w = shared + matrix.First;
                Cell* y = cells + Result + panel.FirstColumn;
                for (int* row = offsets; row < offsets + left.Offsets.Length; row += inner, y += columns)
                {
                    if (matrix.Columns == 1) *y = OneColumn(x, row + skipped, matrix.Rows, w, matrix.RowStride);
                    else EightColumns(x, row + skipped, matrix.Rows, w, matrix.RowStride, matrix.ColumnStride, y);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cell OneColumn(Cell* x, int* at, int length, double* w, nint rowStride)
    {
        Cell sum = default;
        for (int i = 0; i < length; i++, w += rowStride) sum = MultiplyAddEstimate(x[at[i]], Create(*w), sum);
        return sum;
    }

    // Eight sums stay in registers, so each entry of x is loaded once for all of them.
    [MethodImpl(Hot)]
    private static void EightColumns(Cell* x, int* at, int length, double* w, nint rowStride, nint stride, Cell* y)
    {
        Cell y0 = default, y1 = default, y2 = default, y3 = default;
        Cell y4 = default, y5 = default, y6 = default, y7 = default;

        // w points to the first four columns, and v to the last four.
        double* v = w + 4 * stride;
        nint twoStrides = 2 * stride, threeStrides = 3 * stride;
        for (int* end = at + length; at < end; at++, w += rowStride, v += rowStride)
        {
            Cell entry = x[*at];
            y0 = MultiplyAddEstimate(entry, Create(w[0]), y0);
            y1 = MultiplyAddEstimate(entry, Create(w[stride]), y1);
            y2 = MultiplyAddEstimate(entry, Create(w[twoStrides]), y2);
            y3 = MultiplyAddEstimate(entry, Create(w[threeStrides]), y3);
            y4 = MultiplyAddEstimate(entry, Create(v[0]), y4);
            y5 = MultiplyAddEstimate(entry, Create(v[stride]), y5);
            y6 = MultiplyAddEstimate(entry, Create(v[twoStrides]), y6);
            y7 = MultiplyAddEstimate(entry, Create(v[threeStrides]), y7);
        }
        (y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7]) = (y0, y1, y2, y3, y4, y5, y6, y7);
    }
}

/// <summary>
/// Products of matrices that both vary by sample, one for each of a stack. The right ones are given by columns.
/// </summary>
internal sealed unsafe class BatchedProduct(Operand left, Operand right, int rows, int inner, int columns) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        Cell* a = cells + left.First, b = cells + right.First, y = cells + Result;
        nint length = inner;
        int rowsInStack = left.Offsets.Length / inner;
        fixed (int* inA = left.Offsets, inB = right.Offsets)
        {
            for (int i = 0; i < rowsInStack; i++)
            {
                int matrix = i / rows;
                int* row = inA + i * length, column = inB + matrix * columns * length;

                // Four columns at a time, so that each entry of the row is loaded once for all four.
                int j = 0;
                for (; j + 4 <= columns; j += 4, column += 4 * length, y += 4)
                {
                    Cell y0 = default, y1 = default, y2 = default, y3 = default;
                    for (nint k = 0; k < length; k++)
                    {
                        Cell entry = a[row[k]];
                        y0 = MultiplyAddEstimate(entry, b[column[k]], y0);
                        y1 = MultiplyAddEstimate(entry, b[column[k + length]], y1);
                        y2 = MultiplyAddEstimate(entry, b[column[k + 2 * length]], y2);
                        y3 = MultiplyAddEstimate(entry, b[column[k + 3 * length]], y3);
                    }
                    (y[0], y[1], y[2], y[3]) = (y0, y1, y2, y3);
                }

                // The rest one at a time, in two sums that need not wait for one another.
                for (; j < columns; j++, column += length)
                {
                    Cell even = default;
                    Cell odd = length % 2 == 0 ? default : a[row[length - 1]] * b[column[length - 1]];
                    for (nint k = 1; k < length; k += 2)
                    {
                        even = MultiplyAddEstimate(a[row[k - 1]], b[column[k - 1]], even);
                        odd = MultiplyAddEstimate(a[row[k]], b[column[k]], odd);
                    }
                    *y++ = even + odd;
                }
            }
        }
    }
}
