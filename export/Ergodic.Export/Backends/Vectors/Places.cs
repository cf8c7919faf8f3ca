namespace Ergodic.Export;

/// <summary>Rearranges the places of a tensor's entries, which is all that an operation on shapes comes to.</summary>
internal static class Places
{
    public static int[] From(int first, int count) => [.. Enumerable.Range(first, count)];

    public static int[] Broadcast(int[] places, int[] from, int[] to)
    {
        for (int axis = 1, after = 1; axis <= to.Length; after *= to[^axis], axis++)
        {
            if (axis <= from.Length && from[^axis] == to[^axis]) continue;
            var repeated = new int[places.Length * to[^axis]];
            for (int block = 0; block < repeated.Length / after; block++)
                places.AsSpan(block / to[^axis] * after, after).CopyTo(repeated.AsSpan(block * after));
            places = repeated;
        }
        return places;
    }

    /// <summary>Moves an axis, counted back from -1, to the end.</summary>
    public static int[] AxisLast(int[] places, int[] shape, int axis)
    {
        (int length, int after) = (shape[^-axis], After(shape, axis));
        var moved = new int[places.Length];
        for (int block = 0, i = 0; block < places.Length; block += length * after)
        {
            for (int rest = 0; rest < after; rest++)
                for (int along = 0; along < length; along++) moved[i++] = places[block + along * after + rest];
        }
        return moved;
    }

    public static int[] Slice(int[] places, Tensor slice)
    {
        int after = After(slice.Shape, slice.Axis);
        int kept = slice.Shape[^-slice.Axis] * after, whole = slice.Operands[0].Shape[^-slice.Axis] * after;
        var part = new int[slice.Size];
        for (int block = 0; block * kept < part.Length; block++)
            places.AsSpan(block * whole + slice.Offset * after, kept).CopyTo(part.AsSpan(block * kept));
        return part;
    }

    public static int[] Concat(int[][] parts, Tensor joined)
    {
        List<int> all = new(joined.Size);
        int blocks = joined.Shape[..^-joined.Axis].Aggregate(1, (a, b) => a * b);
        for (int block = 0; block < blocks; block++)
            foreach (int[] part in parts) all.AddRange(part.AsSpan(block * (part.Length / blocks), part.Length / blocks));
        return [.. all];
    }

    private static int After(int[] shape, int axis) => shape[(shape.Length + axis + 1)..].Aggregate(1, (a, b) => a * b);
}
