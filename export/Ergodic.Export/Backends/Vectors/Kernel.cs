using System.Runtime.CompilerServices;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>The cells that hold an operand's entries, by rows: entry i is in cell First + Offsets[i].</summary>
internal readonly record struct Operand(int First, int[] Offsets);

/// <summary>
/// One step of a <see cref="VectorProgram"/>. It works on cells: a cell is as wide as a vector register, and holds one
/// entry of a tensor for eight samples, one in each lane.
/// </summary>
internal abstract unsafe class Kernel
{
    /// <summary>The samples in a cell, and so in a block.</summary>
    public const int Width = 8;

    /// <summary>Kernels skip tiered compilation, since vector code is very slow until it is optimised.</summary>
    protected const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    /// <summary>The first of the consecutive cells that it writes.</summary>
    public int Result { get; set; }

    /// <param name="cells">The values that vary by sample.</param>
    /// <param name="shared">The constants and the inputs that all samples share.</param>
    public abstract void Run(Cell* cells, double* shared);
}
