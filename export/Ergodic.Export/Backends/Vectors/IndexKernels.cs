using System.Runtime.CompilerServices;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>A gather: looks up each sample's own positions in each row of a table.</summary>
internal sealed unsafe class TakeKernel(Address[] table, int rowLength, Operand positions) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        int[] offsets = positions.Offsets;
        int rows = table.Length / rowLength, positionsPerRow = offsets.Length / rows;
        for (int i = 0; i < offsets.Length; i++)
        {
            var position = (double*)(cells + positions.First + offsets[i]);
            var result = (double*)(cells + Result + i);
            ReadOnlySpan<Address> row = table.AsSpan(i / positionsPerRow * rowLength, rowLength);
            for (int sample = 0; sample < Width; sample++)
            {
                Address entry = row[double.ConvertToIntegerNative<int>(position[sample])];
                result[sample] = entry.IsShared ? shared[entry.SharedIndex] : ((double*)(cells + entry.Cell))[sample];
            }
        }
    }
}

/// <summary>A scatter-add: adds each entry into each sample's own position in its row.</summary>
internal sealed unsafe class ScatterKernel(Operand values, Operand positions, int rows, int rowLength) : Kernel
{
    [MethodImpl(Hot)]
    public override void Run(Cell* cells, double* shared)
    {
        new Span<Cell>(cells + Result, rows * rowLength).Clear();
        int valuesPerRow = values.Offsets.Length / rows;
        for (int i = 0; i < values.Offsets.Length; i++)
        {
            var position = (double*)(cells + positions.First + positions.Offsets[i]);
            var value = (double*)(cells + values.First + values.Offsets[i]);
            var row = (double*)(cells + Result + i / valuesPerRow * rowLength);
            for (int sample = 0; sample < Width; sample++)
                row[Width * double.ConvertToIntegerNative<int>(position[sample]) + sample] += value[sample];
        }
    }
}
