namespace Ergodic.Export;

// Operations along axes. A negative axis counts from the last.
public sealed partial class Tensor
{
    /// <summary>One entry of the first axis, which is dropped.</summary>
    public Tensor this[Index index] => At(0, index);

    /// <summary>The sum of all entries.</summary>
    public Tensor Sum() => Reshape(Size).Sum(0);

    public Tensor Sum(int axis) => Reduce(Op.Sum, axis);

    /// <summary>The largest entry.</summary>
    public Tensor Largest() => Reshape(Size).Largest(0);

    public Tensor Largest(int axis) => Reduce(Op.Largest, axis);

    /// <summary>
    /// The matrix product. A vector is a row on the left and a column on the right. Further axes stack matrices.
    /// </summary>
    public Tensor MatMul(Tensor right)
    {
        bool stacked = right.Rank > 2;
        if (Rank == 0 || right.Rank == 0 || Shape[^1] != right.Shape[^Math.Min(right.Rank, 2)] || (stacked && Rank != right.Rank))
            throw new ArgumentException($"Shapes {Describe(Shape)} and {Describe(right.Shape)} have no matrix product.");
        int[] stack = stacked ? CommonShape(Zeros(Shape[..^2]), Zeros(right.Shape[..^2])) : [];
        if (stacked && !stack.SequenceEqual(Shape.AsSpan(..^2))) return Broadcast([.. stack, .. Shape[^2..]]).MatMul(right);
        int[] shape = right.Rank == 1 ? Shape[..^1] : [.. Shape[..^1], right.Shape[^1]];
        if (Is(0) || right.Is(0)) return Zeros(shape);
        if (right.Rank == 1) return MatMul(right.Reshape(right.Size, 1)).Reshape(shape);
        if (Rank == 1 && right.IsBatched) return Reshape(1, Size).MatMul(right).Reshape(shape);
        return new(Op.MatMul, shape, IsBatched || right.IsBatched, this, right.AlignedTo(Math.Max(Rank, 2)));
    }

    /// <summary>The X for which this × X = right, by elimination without pivots. So this should be near the identity.</summary>
    public Tensor Solve(Tensor right)
    {
        int size = Shape[0];
        Tensor both = Concat(1, this, right);
        for (int k = 0; k < size; k++)
        {
            Tensor column = both.Slice(1, ..1), rest = both.Slice(1, 1..);
            both = rest - (column - Matrix(size, 1, (i, _) => i == k ? 1 : 0)) * (rest[k] / column[k]);
        }
        return both;
    }

    public Tensor Reshape(params int[] shape)
    {
        if (SizeOf(shape) != Size) throw new ArgumentException($"Shape {Describe(Shape)} cannot become {Describe(shape)}.");
        if (shape.SequenceEqual(Shape)) return this;
        return Op == Op.Constant ? Constant(Values, shape) : new(Op.Reshape, shape, IsBatched, this);
    }

    /// <summary>Swaps the last two axes.</summary>
    public Tensor Transpose()
    {
        int[] shape = [.. Shape[..Normalise(-2)], Shape[^1], Shape[^2]];
        return Is(0) ? Zeros(shape) : new(Op.Transpose, shape, IsBatched, this);
    }

    /// <summary>Repeats entries to fill the shape, and for every sample if <paramref name="batched"/>.</summary>
    public Tensor Broadcast(int[] shape, bool batched = false)
    {
        if (!CommonShape(this, new(Op.Input, shape, batched)).SequenceEqual(shape))
            throw new ArgumentException($"Shape {Describe(Shape)} does not fit in {Describe(shape)}.");
        if (SizeOf(shape) == Size && (IsBatched || !batched)) return Reshape(shape);
        if (Op != Op.Constant || batched) return new(Op.Broadcast, shape, IsBatched || batched, AlignedTo(shape.Length));

        var values = new double[SizeOf(shape)];
        for (int i = 0; i < values.Length; i++)
        {
            int source = 0;
            for (int axis = 1, rest = i, stride = 1; axis <= Rank; rest /= shape[^axis], stride *= Shape[^axis], axis++)
                source += rest % shape[^axis] % Shape[^axis] * stride;
            values[i] = Values[source];
        }
        return Constant(values, shape);
    }

    public Tensor Slice(int axis, Range range)
    {
        axis = Normalise(axis);
        (int start, int length) = range.GetOffsetAndLength(Shape[axis]);
        int[] shape = [.. Shape[..axis], length, .. Shape[(axis + 1)..]];
        if (length == Shape[axis]) return this;
        return Is(0) ? Zeros(shape) : new(Op.Slice, shape, IsBatched, this) { Axis = axis - Rank, Offset = start };
    }

    /// <summary>One entry of an axis, which is dropped.</summary>
    public Tensor At(int axis, Index index)
    {
        axis = Normalise(axis);
        int start = index.GetOffset(Shape[axis]);
        return Slice(axis, start..(start + 1)).Reshape(Without(axis));
    }

    public static Tensor Concat(int axis, params Tensor[] parts)
    {
        Tensor first = parts[0];
        axis = first.Normalise(axis);
        if (parts.Any(part => part.Rank != first.Rank || !part.Without(axis).SequenceEqual(first.Without(axis))))
            throw new ArgumentException($"Shapes {string.Join(" and ", parts.Select(x => Describe(x.Shape)))} cannot be joined.");
        int[] shape = [.. first.Shape[..axis], parts.Sum(part => part.Shape[axis]), .. first.Shape[(axis + 1)..]];
        if (parts.Length == 1) return first;
        if (axis == 0 && parts.All(part => part.Op == Op.Constant)) return Constant([.. parts.SelectMany(x => x.Values)], shape);
        bool batched = parts.Any(part => part.IsBatched);
        return new(Op.Concat, shape, batched, [.. parts.Select(x => x.Broadcast(x.Shape, batched))]) { Axis = axis - first.Rank };
    }

    /// <summary>Makes the parts the entries of a new first axis.</summary>
    public static Tensor Stack(params Tensor[] parts)
    {
        int[] shape = CommonShape(parts);
        return Concat(0, [.. parts.Select(part => part.Broadcast(shape).Reshape([1, .. shape]))]);
    }

    /// <summary>Makes the parts the entries of a new last axis, as a network wants its inputs.</summary>
    public static Tensor Columns(params Tensor[] parts)
    {
        int[] shape = CommonShape(parts);
        return Concat(-1, [.. parts.Select(part => part.Broadcast(shape).Reshape([.. shape, 1]))]);
    }

    /// <summary>
    /// The running sums of a vector. Laying it out as a square keeps the two matrices that do the adding small.
    /// </summary>
    public Tensor RunningSums()
    {
        int side = (int)Math.Ceiling(Math.Sqrt(Size));
        Tensor square = (side * side == Size ? this : Concat(0, this, Zeros(side * side - Size))).Reshape(side, side);
        Tensor inRows = square.MatMul(Matrix(side, side, (i, j) => i <= j ? 1 : 0));
        Tensor before = inRows.At(1, ^1).MatMul(Matrix(side, side, (i, j) => i < j ? 1 : 0));
        return (inRows + before.Reshape(side, 1)).Reshape(side * side).Slice(0, ..Size);
    }

    /// <summary>A vector's entries at positions of any shape, counted from 0, with straight lines between them.</summary>
    public Tensor Interpolate(Tensor positions)
    {
        Tensor flat = Clip(positions, 0, Size - 1).Reshape(positions.Size), below = Min(Floor(flat), Math.Max(Size - 2, 0));
        return (Take(below) * (below + 1 - flat) + Take(below + 1) * (flat - below)).Reshape(positions.Shape);
    }

    /// <summary>
    /// Looks up positions along the last axis: result[..., i] = this[..., positions[..., i]]. Positions are rounded down
    /// and kept within the axis. A vector that all samples share takes positions of any shape.
    /// </summary>
    public Tensor Take(Tensor positions)
    {
        if (Is(0)) return Zeros(positions.Shape);
        if (Rank == 1 && !IsBatched) return new(Op.Take, positions.Shape, positions.IsBatched, this, positions.ToIndex(Size));
        if (Rank == 0 || positions.Rank != Rank || !Without(Rank - 1).SequenceEqual(positions.Without(Rank - 1)))
            throw new ArgumentException($"Positions {Describe(positions.Shape)} do not index {Describe(Shape)}.");
        bool batched = IsBatched || positions.IsBatched;
        Tensor index = positions.Broadcast(positions.Shape, batched).ToIndex(Shape[^1]);
        return new(Op.Take, positions.Shape, batched, Broadcast(Shape, batched), index);
    }

    /// <summary>The transpose of <see cref="Take"/>: adds each entry into its position on a last axis of that length.</summary>
    public Tensor Scatter(Tensor positions, int length)
    {
        int[] shape = [.. Shape[..Normalise(-1)], length];
        bool batched = IsBatched || positions.IsBatched;
        Tensor index = positions.Broadcast(Shape, batched).ToIndex(length);
        return Is(0) ? Zeros(shape) : new(Op.Scatter, shape, batched, Broadcast(Shape, batched), index);
    }

    /// <summary>The numbers from which an index was made, in its own shape.</summary>
    internal Tensor Positions => Op == Op.ToIndex ? Operands[0] : With([Operands[0].Positions]);

    private Tensor ToIndex(int length) => new(Op.ToIndex, Shape, IsBatched, this) { Offset = length - 1 };

    private Tensor Reduce(Op op, int axis)
    {
        axis = Normalise(axis);
        if (Shape[axis] == 1) return Reshape(Without(axis));
        return Is(0) ? Zeros(Without(axis)) : new(op, Without(axis), IsBatched, this) { Axis = axis - Rank };
    }

    private int[] Without(int axis) => [.. Shape[..axis], .. Shape[(axis + 1)..]];

    private int Normalise(int axis) => axis >= -Rank && axis < Rank
        ? (axis + Rank) % Rank
        : throw new ArgumentException($"Shape {Describe(Shape)} has no axis {axis}.");
}
