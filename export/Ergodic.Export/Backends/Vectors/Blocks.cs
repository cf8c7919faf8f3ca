using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>
/// Transposes a block of samples between Torch's layout, a row for each sample, and ours, a cell for each entry.
/// </summary>
internal static unsafe class Blocks
{
    private const int Width = Kernel.Width;

    // This many cells stay in the first-level cache from one sample to the next.
    private const int CellsPerTile = 256;

    /// <summary>Reads rows of some size that lie a stride apart. The last sample fills up a short block.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Read(double* rows, nint stride, nint size, Cell* cells, int samples)
    {
        if (stride == 1 && samples == Width)
        {
            *cells = Vector512.Load(rows);
            return;
        }

        nint done = 0;
        if (Avx512F.IsSupported && samples == Width)
        {
            for (; done + Width <= size; done += Width)
            {
                double* x = rows + done;
                Transpose(
                    *(Cell*)x, *(Cell*)(x + stride), *(Cell*)(x + 2 * stride), *(Cell*)(x + 3 * stride),
                    *(Cell*)(x + 4 * stride), *(Cell*)(x + 5 * stride), *(Cell*)(x + 6 * stride),
                    *(Cell*)(x + 7 * stride),
                    to: (double*)(cells + done), stride: Width);
            }
        }

        // The rest goes one number at a time.
        for (int sample = 0; sample < Width; sample++)
        {
            double* row = rows + Math.Min(sample, samples - 1) * stride;
            double* lane = (double*)cells + sample;
            for (nint i = done; i < size; i++) lane[Width * i] = row[i];
        }
    }

    /// <summary>Writes an output's entries as consecutive rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Write(Cell* cells, Operand output, double* rows, int samples)
    {
        Cell* x = cells + output.First;
        nint size = output.Offsets.Length, done = 0;
        if (size == 1 && samples == Width)
        {
            x->Store(rows);
            return;
        }

        fixed (int* offsets = output.Offsets)
        {
            if (Avx512F.IsSupported && samples == Width)
            {
                for (int* at = offsets; done + Width <= size; done += Width, at += Width)
                {
                    Transpose(
                        x[at[0]], x[at[1]], x[at[2]], x[at[3]], x[at[4]], x[at[5]], x[at[6]], x[at[7]],
                        to: rows + done, stride: size);
                }
            }

            // The rest goes one number at a time, in tiles.
            for (; done < size; done += CellsPerTile)
            {
                nint end = Math.Min(done + CellsPerTile, size);
                for (int sample = 0; sample < samples; sample++)
                {
                    double* row = rows + sample * size;
                    double* lane = (double*)x + sample;
                    for (nint i = done; i < end; i++) row[i] = lane[Width * (nint)offsets[i]];
                }
            }
        }
    }

    // An 8 × 8 transpose in registers: writes the columns of the rows a to h, a stride apart.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Transpose(
        Cell a, Cell b, Cell c, Cell d, Cell e, Cell f, Cell g, Cell h, double* to, nint stride)
    {
        StoreAlternateColumns(
            Avx512F.UnpackLow(a, b), Avx512F.UnpackLow(c, d), Avx512F.UnpackLow(e, f), Avx512F.UnpackLow(g, h),
            to, stride);
        StoreAlternateColumns(
            Avx512F.UnpackHigh(a, b), Avx512F.UnpackHigh(c, d), Avx512F.UnpackHigh(e, f), Avx512F.UnpackHigh(g, h),
            to + stride, stride);
    }

    // Each argument holds four pairs: the entries of two rows in every other column.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreAlternateColumns(Cell ab, Cell cd, Cell ef, Cell gh, double* to, nint stride)
    {
        // The shuffles that pick pairs 0 and 2 of each argument, or pairs 1 and 3.
        const byte Even = 0x88, Odd = 0xDD;
        (Cell top, Cell bottom) = (Avx512F.Shuffle4x128(ab, cd, Even), Avx512F.Shuffle4x128(ef, gh, Even));
        Avx512F.Shuffle4x128(top, bottom, Even).Store(to);
        Avx512F.Shuffle4x128(top, bottom, Odd).Store(to + 4 * stride);
        (top, bottom) = (Avx512F.Shuffle4x128(ab, cd, Odd), Avx512F.Shuffle4x128(ef, gh, Odd));
        Avx512F.Shuffle4x128(top, bottom, Even).Store(to + 2 * stride);
        Avx512F.Shuffle4x128(top, bottom, Odd).Store(to + 6 * stride);
    }
}
