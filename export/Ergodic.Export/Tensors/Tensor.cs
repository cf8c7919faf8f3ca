namespace Ergodic.Export;

/// <summary>
/// An expression in float64 arrays. It holds no numbers: training runs it on Torch, export records it as ONNX, and
/// <see cref="Derivatives"/> differentiates it.
/// </summary>
/// <remarks>
/// An expression describes one sample. The batch is an implicit leading axis that no shape or axis argument counts, so
/// a price of shape [] multiplies a table of shape [types, nodes] as it would on paper. Shapes broadcast as in NumPy.
/// </remarks>
public sealed partial class Tensor
{
    private Tensor(Op op, int[] shape, bool batched, params Tensor[] operands)
    {
        Op = op;
        Shape = shape;
        IsBatched = batched;
        Operands = operands;
    }

    internal Op Op { get; }

    /// <summary>The shape of one sample.</summary>
    public int[] Shape { get; }

    /// <summary>False for what every sample shares: constants, weights, and expressions in those alone.</summary>
    internal bool IsBatched { get; }

    internal Tensor[] Operands { get; }

    /// <summary>The operation's axis, counted back from -1 so that the batch does not shift it.</summary>
    internal int Axis { get; private init; }

    /// <summary>For a slice, where it starts. For ToIndex, the largest index allowed.</summary>
    internal int Offset { get; private init; }

    /// <summary>A constant's entries, by rows.</summary>
    internal double[] Values { get; private init; } = [];

    /// <summary>An input's name.</summary>
    internal string Name { get; private init; } = "";

    public int Rank => Shape.Length;

    public int Size => RowMajor.Size(Shape);

    /// <summary>
    /// The value of a constant number. A parameter that varies gives a typical value instead, which suits grids,
    /// guesses and scales, and must never enter an equation.
    /// </summary>
    public double Number =>
        Values is [double only] ? only : throw new InvalidOperationException($"{this} is not a constant number.");

    /// <summary>Whether this is a vector that all samples share, such as a grid.</summary>
    internal bool IsSharedVector => Rank == 1 && !IsBatched;

    /// <summary>The entries of its operand that a slice keeps, along <see cref="Axis"/>.</summary>
    internal Range SliceRange => Offset..(Offset + LengthOf(Axis));

    /// <summary>A copy of a constant's entries, by rows.</summary>
    /// <exception cref="InvalidOperationException">This is not a constant. Nor is a parameter that varies.</exception>
    public double[] ToArray() =>
        Op == Op.Constant ? [.. Values] : throw new InvalidOperationException($"{this} is not a constant.");

    /// <summary>A value supplied for each sample.</summary>
    internal static Tensor Input(string name, params int[] shape) =>
        new(Op.Input, shape, batched: true) { Name = name };

    /// <summary>A value supplied once for the whole batch, such as a network's weights.</summary>
    internal static Tensor Shared(string name, params int[] shape) =>
        new(Op.Input, shape, batched: false) { Name = name };

    public static Tensor Constant(double[] values, params int[] shape) => values.Length == RowMajor.Size(shape)
        ? new(Op.Constant, shape, batched: false) { Values = [.. values] }
        : throw new ArgumentException($"{values.Length} values do not fill the shape {Describe(shape)}.");

    public static Tensor Vector(params double[] values) => Constant(values, values.Length);

    public static Tensor Matrix(int rows, int columns, Func<int, int, double> entry)
    {
        double[] byRows = [.. Enumerable.Range(0, rows * columns).Select(i => entry(i / columns, i % columns))];
        return Constant(byRows, rows, columns);
    }

    public static Tensor Identity(int size) => Matrix(size, size, (i, j) => i == j ? 1 : 0);

    public static Tensor Zeros(params int[] shape) => Constant(new double[RowMajor.Size(shape)], shape);

    public static implicit operator Tensor(double value) => Constant([value]);

    /// <summary>
    /// The same value as a variable of its own, to differentiate by or to hold fixed. It costs nothing to run.
    /// </summary>
    public Tensor Alias() => new(Op.Alias, Shape, IsBatched, this);

    /// <summary>The same, with a typical value for <see cref="Number"/>.</summary>
    internal Tensor Alias(double typical) => new(Op.Alias, Shape, IsBatched, this) { Values = [typical] };

    /// <summary>Whether this is a constant with that value in every entry.</summary>
    internal bool Is(double value) => Op == Op.Constant && Array.TrueForAll(Values, entry => entry == value);

    public override string ToString() =>
        Values.Length == 1 && Rank == 0 ? $"{Number}" : $"{(Op == Op.Input ? Name : Op)} {Describe(Shape)}";

    /// <summary>
    /// A topological order: every tensor that the outputs are computed from, each after its operands. The depth-first
    /// search keeps its own stack, since expressions can be deeper than the thread's.
    /// </summary>
    internal static List<Tensor> InOrder(IEnumerable<Tensor> outputs, Predicate<Tensor>? stopAt = null)
    {
        List<Tensor> order = [];
        HashSet<Tensor> visited = [];
        Stack<(Tensor Node, bool Expanded)> pending = new(outputs.Reverse().Select(output => (output, false)));
        while (pending.TryPop(out var next))
        {
            if (next.Expanded)
            {
                order.Add(next.Node);
            }
            else if (visited.Add(next.Node))
            {
                pending.Push((next.Node, true));
                if (stopAt?.Invoke(next.Node) != true)
                    foreach (Tensor operand in next.Node.Operands.Reverse()) pending.Push((operand, false));
            }
        }
        return order;
    }

    /// <summary>The same operation on other operands, with the same shape unless another is given.</summary>
    internal Tensor WithOperands(Tensor[] operands, int[]? shape = null)
    {
        bool batched = IsBatched || Array.Exists(operands, operand => operand.IsBatched);
        return new(Op, shape ?? Shape, batched, operands) { Axis = Axis, Offset = Offset };
    }

    /// <summary>The length of an axis that is counted back from -1.</summary>
    internal int LengthOf(int axisFromEnd) => Shape[^-axisFromEnd];

    /// <summary>This shape, with another length for an axis that is counted back from -1.</summary>
    internal int[] ShapeWith(int axisFromEnd, int length)
    {
        int[] shape = [.. Shape];
        shape[^-axisFromEnd] = length;
        return shape;
    }

    internal static string Describe(int[] shape) => $"[{string.Join(", ", shape)}]";

    private static string DescribeShapes(Tensor[] tensors) =>
        string.Join(" and ", tensors.Select(tensor => Describe(tensor.Shape)));
}
