namespace Ergodic.Export;

/// <summary>
/// Operations on shapes, for an array that holds a tensor's entries by rows. The entries are numbers when a constant is
/// folded, and addresses when a <see cref="VectorPlan"/> is made. Axes are counted back from -1.
/// </summary>
internal static class RowMajor
{
    /// <summary>The number of entries in a shape.</summary>
    public static int Size(ReadOnlySpan<int> shape)
    {
        int size = 1;
        foreach (int length in shape) size *= length;
        return size;
    }

    /// <summary>Repeats the entries of one shape to fill another, by NumPy's rules.</summary>
    public static T[] Broadcast<T>(T[] entries, int[] from, int[] to)
    {
        if (Size(to) == 0) return [];
        for (int axis = -1; axis >= -to.Length; axis--)
        {
            int copies = to[^-axis];
            bool isFull = -axis <= from.Length && from[^-axis] == copies;
            if (!isFull) entries = RepeatBlocks(entries, blockSize: Stride(to, axis), copies);
        }
        return entries;
    }

    /// <summary>Moves an axis to the end. Moving axis -2 transposes each matrix.</summary>
    public static T[] MoveAxisLast<T>(T[] entries, int[] shape, int axis)
    {
        int length = shape[^-axis], stride = Stride(shape, axis);
        var moved = new T[entries.Length];
        int next = 0;
        for (int block = 0; block < entries.Length; block += length * stride)
        {
            for (int start = block; start < block + stride; start++)
                for (int i = 0; i < length; i++) moved[next++] = entries[start + i * stride];
        }
        return moved;
    }

    /// <summary>The entries of a slice, given those of the whole.</summary>
    public static T[] Slice<T>(T[] whole, Tensor slice)
    {
        int stride = Stride(slice.Shape, slice.Axis);
        int wholeBlock = slice.Operands[0].LengthOf(slice.Axis) * stride;
        int keptBlock = slice.LengthOf(slice.Axis) * stride;
        int skipped = slice.Offset * stride;
        var kept = new T[slice.Size];
        for (int block = 0; block * keptBlock < kept.Length; block++)
            whole.AsSpan(block * wholeBlock + skipped, keptBlock).CopyTo(kept.AsSpan(block * keptBlock));
        return kept;
    }

    /// <summary>The entries of a concatenation, given those of its parts.</summary>
    public static T[] Concat<T>(T[][] parts, Tensor joined)
    {
        List<T> entries = new(joined.Size);
        int blocks = Size(joined.Shape.AsSpan(..^-joined.Axis));
        for (int block = 0; block < blocks; block++)
        {
            foreach (T[] part in parts)
            {
                int blockSize = part.Length / blocks;
                entries.AddRange(part.AsSpan(block * blockSize, blockSize));
            }
        }
        return [.. entries];
    }

    // The distance between neighbours along an axis.
    private static int Stride(int[] shape, int axis) => Size(shape.AsSpan(shape.Length + axis + 1));

    private static T[] RepeatBlocks<T>(T[] entries, int blockSize, int copies)
    {
        var repeated = new T[entries.Length * copies];
        for (int block = 0; block < repeated.Length / blockSize; block++)
            entries.AsSpan(block / copies * blockSize, blockSize).CopyTo(repeated.AsSpan(block * blockSize));
        return repeated;
    }
}
