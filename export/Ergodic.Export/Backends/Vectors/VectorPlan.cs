using System.Runtime.InteropServices;

namespace Ergodic.Export;

/// <summary>
/// Turns a <see cref="Schedule"/> into kernels. Every entry of every step gets a place: a cell, or the complement of an index
/// among the shared numbers. Operations on shapes only rearrange places, and so cost nothing to run.
/// </summary>
internal sealed class VectorPlan
{
    private readonly Schedule schedule;
    private readonly Func<int, double[]> constant;
    private readonly int[]?[] places;
    private readonly Dictionary<int[], int[]> offsets = new(new SameNumbers());
    private readonly Dictionary<(int Input, long Value), int> spread = [];
    private readonly Dictionary<int, Stack<int>> free = [];
    private readonly Dictionary<SharedMatrix, Panel[]> panels = [];
    private readonly HashSet<int> fused;
    private readonly int sharedInputs;

    /// <param name="schedule">The steps.</param>
    /// <param name="inputs">How many of them are inputs.</param>
    /// <param name="isConstant">Whether a step depends on no input.</param>
    /// <param name="constant">The value of such a step.</param>
    public VectorPlan(Schedule schedule, int inputs, Func<int, bool> isConstant, Func<int, double[]> constant)
    {
        (this.schedule, this.constant, places) = (schedule, constant, new int[schedule.Steps.Count][]);
        fused = FusedProducts();
        int[] lastRead = LastReads();
        List<(int First, int Size)>[] released = [.. lastRead.Select(_ => new List<(int, int)>())];
        Inputs = new int?[inputs];
        for (int i = 0; i < inputs; i++)
        {
            Tensor input = schedule.Steps[i].Node;
            if (lastRead[i] == 0) continue;
            places[i] = input.IsBatched ? Places.From(Fresh(input.Size), input.Size) : Share(new double[input.Size]);
            Inputs[i] = places[i] is [var first, ..] ? (input.IsBatched ? first : ~first) : null;
        }
        sharedInputs = Shared.Count;

        for (int i = inputs; i < places.Length; i++)
        {
            if (isConstant(i) || fused.Contains(i)) continue;
            Tensor node = schedule.Steps[i].Node;
            if ((places[i] = WithoutKernel(schedule.Steps[i])) is null)
            {
                (Kernel kernel, bool transposed) = KernelFor(schedule.Steps[i]);
                bool reuses = node.IsBatched && free.GetValueOrDefault(node.Size) is { Count: > 0 };
                kernel.Result = reuses ? free[node.Size].Pop() : Fresh(node.Size);
                (node.IsBatched ? ForEachBlock : Once).Add(kernel);
                int[] own = Places.From(kernel.Result, node.Size);
                places[i] = transposed ? Places.AxisLast(own, [.. node.Shape[..^2], node.Shape[^1], node.Shape[^2]], -2) : own;
                if (node.IsBatched && lastRead[i] < places.Length) released[lastRead[i]].Add((kernel.Result, node.Size));
            }
            foreach ((int first, int size) in released[i])
                (CollectionsMarshal.GetValueRefOrAddDefault(free, size, out _) ??= []).Push(first);
        }
        Outputs = [.. schedule.Outputs.Select(output => InCells(PlacesOf(output)))];
        Array.Clear(places);
    }

    public int Cells { get; private set; }

    /// <summary>The shared numbers: room for the shared inputs, and then the constants.</summary>
    public List<double> Shared { get; } = [];

    /// <summary>Each input's first cell or first shared number, or null if nothing reads it.</summary>
    public int?[] Inputs { get; }

    /// <summary>The shared numbers that are also needed in a cell.</summary>
    public List<(int Number, int Cell)> Spread { get; } = [];

    /// <summary>The kernels whose results all samples share.</summary>
    public List<Kernel> Once { get; } = [];

    public List<Kernel> ForEachBlock { get; } = [];

    public Operand[] Outputs { get; }

    private static bool IsView(Op op) => op is Op.Broadcast or Op.Reshape or Op.Transpose or Op.Concat or Op.Slice;

    private int[]? WithoutKernel(Schedule.Step step)
    {
        Tensor node = step.Node;
        return node.Op switch
        {
            _ when node.Size == 0 => [],
            Op.Broadcast => Filling(node, step.Operands[0]),
            Op.Reshape => PlacesOf(step.Operands[0]),
            Op.Transpose => Places.AxisLast(PlacesOf(step.Operands[0]), node.Operands[0].Shape, -2),
            Op.Concat => Places.Concat([.. step.Operands.Select(PlacesOf)], node),
            Op.Slice => Places.Slice(PlacesOf(step.Operands[0]), node),
            _ => node.Operands.Any(x => x.Size == 0) ? Share(new double[node.Size]) : null,
        };
    }

    // A product that is only ever added up is not stored: the sum multiplies as it goes.
    private HashSet<int> FusedProducts()
    {
        Dictionary<int, int> reads =
            schedule.Steps.SelectMany(x => x.Operands).Concat(schedule.Outputs).CountBy(x => x).ToDictionary();
        return [.. schedule.Steps.Where(step => step.Node.Op is Op.Add or Op.Sum).SelectMany(step => step.Operands
            .Where(x => reads[x] == 1 && schedule.Steps[x].Node is { Op: Op.Mul, IsBatched: true } product
                && (step.Node.Op == Op.Sum || product.Size == step.Node.Size))
            .TakeLast(1))];
    }

    // A step's cells are in use for as long as any view of them is, or any product that has yet to be taken.
    private int[] LastReads()
    {
        var last = new int[places.Length];
        foreach (int output in schedule.Outputs) last[output] = places.Length;
        for (int i = places.Length - 1; i >= 0; i--)
        {
            bool waits = IsView(schedule.Steps[i].Node.Op) || fused.Contains(i);
            foreach (int operand in schedule.Steps[i].Operands) last[operand] = Math.Max(last[operand], waits ? last[i] : i);
        }
        return last;
    }

    private (Kernel Kernel, bool Transposed) KernelFor(Schedule.Step step)
    {
        (Tensor node, int[] x) = step;
        int[] shape = node.Operands[0].Shape;
        if (node.Op == Op.MatMul) return Product(shape, node.Operands[1].Shape, PlacesOf(x[0]), PlacesOf(x[1]));
        int[] factors = [.. x.Where(fused.Contains).SelectMany(product => schedule.Steps[product].Operands)];
        Operand Entries(int operand) => InCells(Filling(node, operand));
        Operand Folded(int operand) => InCells(Places.AxisLast(Filling(node.Operands[0], operand), shape, node.Axis));
        return (node.Op switch
        {
            Op.Take => new TakeKernel(PlacesOf(x[0]), shape[^1], InCells(PlacesOf(x[1]))),
            Op.Scatter => new ScatterKernel(
                InCells(PlacesOf(x[0])), InCells(PlacesOf(x[1])), node.Size / node.Shape[^1], node.Shape[^1]),
            Op.Sum when factors is [int a, int b] => new OwnProduct(Folded(a), Folded(b), 1, shape[^-node.Axis], 1),
            Op.Sum or Op.Largest => Entrywise.For(node, [Folded(x[0])]),
            _ => Entrywise.For(node, [.. factors.Concat(x.Where(own => !fused.Contains(own))).Select(Entries)]),
        }, false);
    }

    private int[] Filling(Tensor whole, int step) =>
        Places.Broadcast(PlacesOf(step), schedule.Steps[step].Node.Shape, whole.Shape);

    private (Kernel Kernel, bool Transposed) Product(int[] leftShape, int[] rightShape, int[] left, int[] right)
    {
        (int rows, int inner, int columns) = (leftShape.Length > 1 ? leftShape[^2] : 1, leftShape[^1], rightShape[^1]);
        if (SharedMatrix.At(right, inner, columns) is { } weights) return (Times(InCells(left), weights), false);
        int[] stacked = [.. leftShape[..Math.Max(leftShape.Length - 2, 0)], inner, columns];
        Operand byColumn = InCells(Places.AxisLast(Places.Broadcast(right, rightShape, stacked), stacked, -2));
        return leftShape.Length > 1 && SharedMatrix.At(left, rows, inner) is { } matrix
            ? (Times(byColumn, matrix.Transposed), true)
            : (new OwnProduct(InCells(left), byColumn, rows, inner, columns), false);
    }

    private SharedProduct Times(Operand left, SharedMatrix right)
    {
        if (!panels.TryGetValue(right, out Panel[]? own))
            panels[right] = own = [.. right.Panels().Select(panel => IsConstant(right) ? panel.Packed(Shared) : panel)];
        return new(left, right.Rows, right.Columns, own);
    }

    private bool IsConstant(SharedMatrix matrix) => sharedInputs <= matrix.First
        + Math.Min((matrix.Rows - 1) * matrix.Down, 0) + Math.Min((matrix.Columns - 1) * matrix.Across, 0);

    private int[] PlacesOf(int step) => places[step] ??= Share(constant(step));

    private int[] Share(double[] values)
    {
        int first = Shared.Count;
        Shared.AddRange(values);
        return [.. values.Select((_, i) => ~(first + i))];
    }

    private int Fresh(int size) => (Cells += size) - size;

    // Most operands have the same offsets as some other, and sharing those keeps them in cache.
    private Operand InCells(int[] own)
    {
        int first = own.Length == 0 ? 0 : CellAt(own[0]);
        var relative = new int[own.Length];
        for (int i = 0; i < own.Length; i++) relative[i] = CellAt(own[i]) - first;
        return new(first, offsets.TryAdd(relative, relative) ? relative : offsets[relative]);
    }

    private int CellAt(int place)
    {
        if (place >= 0) return place;
        (int, long) key = ~place < sharedInputs ? (~place, 0) : (-1, BitConverter.DoubleToInt64Bits(Shared[~place]));
        if (spread.TryGetValue(key, out int cell)) return cell;
        Spread.Add((~place, Cells));
        return spread[key] = Fresh(1);
    }

    private sealed class SameNumbers : IEqualityComparer<int[]>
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
