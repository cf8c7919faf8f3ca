using System.Runtime.InteropServices;

namespace Ergodic.Export;

/// <summary>
/// The storage map of a <see cref="VectorPlan"/>. It hands out two kinds of memory: cells, for what kernels read and
/// write, and shared numbers, for the constants and the inputs that all samples share.
/// </summary>
internal sealed class VectorStorage
{
    // The first cell of each free run of cells, by the run's size.
    private readonly Dictionary<int, Stack<int>> freeRuns = [];

    // The cell that repeats a shared number: an input's by its index, and a constant's by its bits.
    private readonly Dictionary<int, int> inputSplats = [];
    private readonly Dictionary<long, int> constantSplats = [];

    private readonly HashSet<int[]> distinctOffsets = new(new SequenceComparer());
    private readonly Dictionary<SharedMatrix, Panel[]> panels = [];
    private int sharedInputCount;

    public int CellCount { get; private set; }

    /// <summary>The shared numbers: room for the shared inputs, and then the constants.</summary>
    public List<double> Shared { get; } = [];

    /// <summary>The shared numbers that a kernel reads from a cell, in which a run repeats them.</summary>
    public List<(int SharedIndex, int Cell)> Splats { get; } = [];

    /// <summary>Makes room for an input that all samples share. These come before any constant.</summary>
    public int AddSharedInput(int size)
    {
        int first = Shared.Count;
        Shared.AddRange(new double[size]);
        sharedInputCount = Shared.Count;
        return first;
    }

    public Address[] AddConstant(double[] values)
    {
        Address[] addresses = Address.OfShared(Shared.Count, values.Length);
        Shared.AddRange(values);
        return addresses;
    }

    /// <summary>The first of some consecutive cells that nothing else has used.</summary>
    public int NewCells(int count)
    {
        int first = CellCount;
        CellCount += count;
        return first;
    }

    /// <summary>The first of some consecutive cells: those freed last, likely still in cache, or new ones.</summary>
    public int ReuseCells(int count) =>
        freeRuns.TryGetValue(count, out Stack<int>? runs) && runs.TryPop(out int first) ? first : NewCells(count);

    public void FreeCells(int first, int count)
    {
        if (!freeRuns.TryGetValue(count, out Stack<int>? runs)) freeRuns[count] = runs = [];
        runs.Push(first);
    }

    /// <summary>Some entries as a kernel reads them, all in cells.</summary>
    public Operand InCells(Address[] entries)
    {
        int first = entries.Length == 0 ? 0 : CellOf(entries[0]);
        var offsets = new int[entries.Length];
        for (int i = 0; i < entries.Length; i++) offsets[i] = CellOf(entries[i]) - first;

        // Most operands have the same offsets as some other, and one copy of them stays in cache.
        if (distinctOffsets.TryGetValue(offsets, out int[]? existing)) return new(first, existing);
        distinctOffsets.Add(offsets);
        return new(first, offsets);
    }

    /// <summary>A matrix as a <see cref="SharedProduct"/> reads it. A constant one is packed, once.</summary>
    public Panel[] PanelsOf(SharedMatrix matrix)
    {
        if (panels.TryGetValue(matrix, out Panel[]? known)) return known;
        bool isConstant = matrix.LowestIndex >= sharedInputCount;
        return panels[matrix] = [.. matrix.Panels().Select(panel => isConstant ? panel.Packed(Shared) : panel)];
    }

    private int CellOf(Address entry)
    {
        if (!entry.IsShared) return entry.Cell;
        int index = entry.SharedIndex;
        return index < sharedInputCount
            ? Splat(inputSplats, index, index)
            : Splat(constantSplats, BitConverter.DoubleToInt64Bits(Shared[index]), index);
    }

    private int Splat<TKey>(Dictionary<TKey, int> known, TKey key, int sharedIndex) where TKey : notnull
    {
        if (known.TryGetValue(key, out int cell)) return cell;
        known[key] = cell = NewCells(1);
        Splats.Add((sharedIndex, cell));
        return cell;
    }

    private sealed class SequenceComparer : IEqualityComparer<int[]>
    {
        public bool Equals(int[]? x, int[]? y) => x.AsSpan().SequenceEqual(y);

        public int GetHashCode(int[] obj)
        {
            HashCode hash = new();
            hash.AddBytes(MemoryMarshal.AsBytes<int>(obj));
            return hash.ToHashCode();
        }
    }
}
