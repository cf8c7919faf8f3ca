using System.Runtime.CompilerServices;

namespace Ergodic.Runtime;

/// <summary>Finds a point's cell on any increasing grid without a search.</summary>
/// <remarks>
/// The leading bits of a double are a cheap logarithm. Those of x - <see cref="Origin"/> name a bucket, and the buckets
/// are fine enough to hold one inner node at most, so one comparison settles the cell.
/// </remarks>
internal sealed class GridIndex
{
    private const int MostBuckets = 1 << 22;

    public GridIndex(double[] nodes)
    {
        Nodes = nodes;

        // A far origin makes the buckets nearly even; a near one crowds them at the first node. Take the origin
        // that needs the fewest buckets.
        long fewest = MostBuckets;
        for (double gap = nodes[^1] - nodes[0]; gap > (nodes[1] - nodes[0]) / 4; gap /= 2)
        {
            double origin = nodes[0] - gap;
            long[] bits = [.. nodes.Select(node => BitConverter.DoubleToInt64Bits(node - origin))];

            // Drop as many trailing bits as still leave all neighbouring nodes distinct.
            int shift = bits.Zip(bits.Skip(1), (left, right) => (int)long.Log2(left ^ right)).Min();
            long count = (bits[^1] >> shift) - (bits[0] >> shift) + 1;
            if (count < fewest) (fewest, Origin, Shift, FirstBucket) = (count, origin, shift, bits[0] >> shift);
        }
        if (fewest == MostBuckets)
            throw new InputException("The agents' grid is too uneven to index, or does not increase.");

        (Cells, Splits) = (new int[fewest], new double[fewest]);
        for (int bucket = 0, cell = 0; bucket < fewest; bucket++)
        {
            bool split = cell < nodes.Length - 2 && Bucket(nodes[cell + 1]) == bucket;
            Cells[bucket] = cell;
            Splits[bucket] = split ? nodes[cell + 1] : double.PositiveInfinity;
            if (split) cell++;
        }
    }

    public double[] Nodes { get; }

    public double Origin { get; }

    public int Shift { get; }

    public long FirstBucket { get; }

    /// <summary>The cell at the start of each bucket.</summary>
    public int[] Cells { get; }

    /// <summary>Where in each bucket the next cell starts; infinity if it does not.</summary>
    public double[] Splits { get; }

    /// <summary>The last node at or below x, short of the top one. x must be on the grid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Cell(double x)
    {
        long bucket = Bucket(x);
        return Cells[bucket] + (x >= Splits[bucket] ? 1 : 0);
    }

    /// <summary>The linear interpolation at x of some values at the nodes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Chord(ReadOnlySpan<double> values, double x)
    {
        int cell = Cell(x);
        double share = (x - Nodes[cell]) / (Nodes[cell + 1] - Nodes[cell]);
        return values[cell] + (values[cell + 1] - values[cell]) * share;
    }

    private long Bucket(double x) => (BitConverter.DoubleToInt64Bits(x - Origin) >> Shift) - FirstBucket;
}
