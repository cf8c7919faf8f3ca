using System.Runtime.CompilerServices;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>Where an operand's entries are, by rows: each at a first cell plus an offset.</summary>
internal readonly record struct Operand(int First, int[] Offsets);

/// <summary>One step of a <see cref="VectorProgram"/>. A cell holds one entry for each of eight samples.</summary>
internal abstract unsafe class Kernel
{
    public const int Width = 8;

    /// <summary>Kernels are compiled in full at once, since vector code is very slow until it is optimised.</summary>
    protected const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    /// <summary>The first of the cells that it writes, which follow one another.</summary>
    public int Result { get; set; }

    /// <param name="cells">The values that vary by sample.</param>
    /// <param name="shared">The constants and the inputs that all samples share.</param>
    public abstract void Run(Cell* cells, double* shared);
}

/// <summary>Looks up each sample's own position in each row. A negative place is the complement of a shared number's.</summary>
internal sealed unsafe class TakeKernel(int[] places, int length, Operand positions) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        int[] offsets = positions.Offsets;
        int inRow = offsets.Length / (places.Length / length);
        for (int i = 0; i < offsets.Length; i++)
        {
            double* own = (double*)(cells + positions.First + offsets[i]), result = (double*)(cells + Result + i);
            ReadOnlySpan<int> row = places.AsSpan(i / inRow * length, length);
            for (int sample = 0; sample < Width; sample++)
            {
                int place = row[double.ConvertToIntegerNative<int>(own[sample])];
                result[sample] = place < 0 ? shared[~place] : ((double*)(cells + place))[sample];
            }
        }
    }
}

/// <summary>Adds each entry into each sample's own position in its row.</summary>
internal sealed unsafe class ScatterKernel(Operand values, Operand positions, int rows, int length) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        new Span<Cell>(cells + Result, rows * length).Clear();
        int inRow = values.Offsets.Length / rows;
        for (int i = 0; i < values.Offsets.Length; i++)
        {
            double* own = (double*)(cells + positions.First + positions.Offsets[i]);
            double* value = (double*)(cells + values.First + values.Offsets[i]);
            var row = (double*)(cells + Result + i / inRow * length);
            for (int sample = 0; sample < Width; sample++)
                row[Width * double.ConvertToIntegerNative<int>(own[sample]) + sample] += value[sample];
        }
    }
}
