using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>Moves a block of samples between Torch's layout, a row for each, and cells.</summary>
internal static unsafe class Blocks
{
    private const int Width = Kernel.Width, Stretch = 256;

    /// <summary>The last sample fills what is left of a short block.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Read(double* row, nint stride, nint size, Cell* cells, int samples)
    {
        if (stride == 1 && samples == Width)
        {
            *cells = Vector512.Load(row);
            return;
        }
        nint done = 0;
        for (; Avx512F.IsSupported && samples == Width && done + Width <= size; done += Width)
        {
            double* x = row + done;
            Transpose(
                *(Cell*)x, *(Cell*)(x + stride), *(Cell*)(x + 2 * stride), *(Cell*)(x + 3 * stride), *(Cell*)(x + 4 * stride),
                *(Cell*)(x + 5 * stride), *(Cell*)(x + 6 * stride), *(Cell*)(x + 7 * stride), (double*)(cells + done), Width);
        }
        for (int sample = 0; sample < Width; sample++)
        {
            double* from = row + Math.Min(sample, samples - 1) * stride, to = (double*)cells + sample;
            for (nint i = done; i < size; i++) to[Width * i] = from[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Write(Cell* cells, Operand output, double* row, int samples)
    {
        Cell* x = cells + output.First;
        nint size = output.Offsets.Length, done = 0;
        if (size == 1 && samples == Width)
        {
            x->Store(row);
            return;
        }
        fixed (int* offsets = output.Offsets)
        {
            for (int* at = offsets; Avx512F.IsSupported && samples == Width && done + Width <= size; done += Width, at += Width)
                Transpose(x[at[0]], x[at[1]], x[at[2]], x[at[3]], x[at[4]], x[at[5]], x[at[6]], x[at[7]], row + done, size);

            // A stretch at a time, so that its cells stay in the nearest cache from one sample to the next.
            for (; done < size; done += Stretch)
            {
                for (int sample = 0; sample < samples; sample++)
                {
                    double* to = row + sample * size, from = (double*)x + sample;
                    for (nint i = done, end = Math.Min(done + Stretch, size); i < end; i++)
                        to[i] = from[Width * (nint)offsets[i]];
                }
            }
        }
    }

    // Writes the columns of eight rows, one stride apart.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Transpose(Cell a, Cell b, Cell c, Cell d, Cell e, Cell f, Cell g, Cell h, double* to, nint stride)
    {
        Alternate(Avx512F.UnpackLow(a, b), Avx512F.UnpackLow(c, d), Avx512F.UnpackLow(e, f), Avx512F.UnpackLow(g, h), to, stride);
        Alternate(
            Avx512F.UnpackHigh(a, b), Avx512F.UnpackHigh(c, d), Avx512F.UnpackHigh(e, f), Avx512F.UnpackHigh(g, h), to + stride,
            stride);
    }

    // Every other column, given its entries in pairs.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Alternate(Cell ab, Cell cd, Cell ef, Cell gh, double* to, nint stride)
    {
        const byte Even = 0x88, Odd = 0xDD;
        (Cell top, Cell bottom) = (Avx512F.Shuffle4x128(ab, cd, Even), Avx512F.Shuffle4x128(ef, gh, Even));
        Avx512F.Shuffle4x128(top, bottom, Even).Store(to);
        Avx512F.Shuffle4x128(top, bottom, Odd).Store(to + 4 * stride);
        (top, bottom) = (Avx512F.Shuffle4x128(ab, cd, Odd), Avx512F.Shuffle4x128(ef, gh, Odd));
        Avx512F.Shuffle4x128(top, bottom, Even).Store(to + 2 * stride);
        Avx512F.Shuffle4x128(top, bottom, Odd).Store(to + 6 * stride);
    }
}
