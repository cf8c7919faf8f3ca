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
        bool conforms = Rank > 0 && right.Rank > 0 && Shape[^1] == right.Shape[^Math.Min(right.Rank, 2)];
        if (!conforms || (stacked && Rank != right.Rank))
            throw new ArgumentException($"Shapes {DescribeShapes([this, right])} have no matrix product.");

        // Backends want the left factor to hold the whole stack.
        if (stacked)
        {
            int[] stack = CommonShape(Zeros(Shape[..^2]), Zeros(right.Shape[..^2]));
            if (!stack.SequenceEqual(Shape.AsSpan(..^2))) return Broadcast([.. stack, .. Shape[^2..]]).MatMul(right);
        }

        int[] shape = right.Rank == 1 ? Shape[..^1] : [.. Shape[..^1], right.Shape[^1]];
        if (Is(0) || right.Is(0)) return Zeros(shape);

        // A backend would take a batch of vectors for a matrix, so they become a column or a row.
        if (right.Rank == 1) return MatMul(right.Reshape(right.Size, 1)).Reshape(shape);
        if (Rank == 1 && right.IsBatched) return Reshape(1, Size).MatMul(right).Reshape(shape);
        return new(Op.MatMul, shape, IsBatched || right.IsBatched, this, right.AlignedTo(Math.Max(Rank, 2)));
    }

    /// <summary>
    /// The X for which this × X = right, by Gauss-Jordan elimination without pivoting. So this should be near the
    /// identity.
    /// </summary>
    public Tensor Solve(Tensor right)
    {
        int size = Shape[0];
        Tensor augmented = Concat(1, this, right);
        for (int k = 0; k < size; k++)
        {
            // Each step eliminates the first column that is left, and drops it.
            Tensor column = augmented.Slice(1, ..1), rest = augmented.Slice(1, 1..);
            Tensor unitColumn = Matrix(size, 1, (i, _) => i == k ? 1 : 0);
            Tensor pivotRow = rest[k] / column[k];
            augmented = rest - (column - unitColumn) * pivotRow;
        }
        return augmented;
    }

    public Tensor Reshape(params int[] shape)
    {
        if (RowMajor.Size(shape) != Size)
            throw new ArgumentException($"Shape {Describe(Shape)} cannot become {Describe(shape)}.");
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
        if (RowMajor.Size(shape) == Size && (IsBatched || !batched)) return Reshape(shape);
        if (Op == Op.Constant && !batched) return Constant(RowMajor.Broadcast(Values, Shape, shape), shape);
        return new(Op.Broadcast, shape, IsBatched || batched, AlignedTo(shape.Length));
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
            throw new ArgumentException($"Shapes {DescribeShapes(parts)} cannot be joined.");
        if (parts.Length == 1) return first;

        int[] shape = [.. first.Shape[..axis], parts.Sum(part => part.Shape[axis]), .. first.Shape[(axis + 1)..]];
        if (axis == 0 && parts.All(part => part.Op == Op.Constant))
            return Constant([.. parts.SelectMany(part => part.Values)], shape);

        bool batched = parts.Any(part => part.IsBatched);
        Tensor[] operands = [.. parts.Select(part => part.Broadcast(part.Shape, batched))];
        return new(Op.Concat, shape, batched, operands) { Axis = axis - first.Rank };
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
        int padding = side * side - Size;
        Tensor square = (padding == 0 ? this : Concat(0, this, Zeros(padding))).Reshape(side, side);
        Tensor withinRows = square.MatMul(Matrix(side, side, (i, j) => i <= j ? 1 : 0));
        Tensor rowTotals = withinRows.At(1, ^1);
        Tensor earlierRows = rowTotals.MatMul(Matrix(side, side, (i, j) => i < j ? 1 : 0));
        return (withinRows + earlierRows.Reshape(side, 1)).Reshape(side * side).Slice(0, ..Size);
    }

    /// <summary>Linear interpolation in a vector's entries, at positions of any shape, counted from 0.</summary>
    public Tensor Interpolate(Tensor positions)
    {
        Tensor position = Clip(positions, 0, Size - 1).Reshape(positions.Size);
        Tensor below = Min(Floor(position), Math.Max(Size - 2, 0));
        Tensor weightBelow = below + 1 - position, weightAbove = position - below;
        return (Take(below) * weightBelow + Take(below + 1) * weightAbove).Reshape(positions.Shape);
    }

    /// <summary>
    /// Looks up positions along the last axis: result[..., i] = this[..., positions[..., i]]. Positions are rounded
    /// down and kept within the axis. A vector that all samples share takes positions of any shape.
    /// </summary>
    public Tensor Take(Tensor positions)
    {
        if (Is(0)) return Zeros(positions.Shape);
        if (IsSharedVector) return new(Op.Take, positions.Shape, positions.IsBatched, this, positions.ToIndex(Size));
        if (Rank == 0 || positions.Rank != Rank || !Without(Rank - 1).SequenceEqual(positions.Without(Rank - 1)))
            throw new ArgumentException($"Positions {Describe(positions.Shape)} do not index {Describe(Shape)}.");
        bool batched = IsBatched || positions.IsBatched;
        Tensor index = positions.Broadcast(positions.Shape, batched).ToIndex(Shape[^1]);
        return new(Op.Take, positions.Shape, batched, Broadcast(Shape, batched), index);
    }

    /// <summary>
    /// The transpose of <see cref="Take"/>: adds each entry into its position on a last axis of that length.
    /// </summary>
    public Tensor Scatter(Tensor positions, int length)
    {
        int[] shape = [.. Shape[..Normalise(-1)], length];
        bool batched = IsBatched || positions.IsBatched;
        Tensor index = positions.Broadcast(Shape, batched).ToIndex(length);
        return Is(0) ? Zeros(shape) : new(Op.Scatter, shape, batched, Broadcast(Shape, batched), index);
    }

    /// <summary>The positions from which an index was made, in the index's own shape.</summary>
    internal Tensor Positions => Op == Op.ToIndex ? Operands[0] : WithOperands([Operands[0].Positions]);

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
