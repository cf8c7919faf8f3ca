namespace Ergodic.Export;

/// <summary>Compiles a <see cref="Schedule"/> into the kernels of a <see cref="VectorProgram"/>.</summary>
/// <remarks>
/// <list type="number">
/// <item>Fusion: a product that only a sum reads is not stored. The sum multiplies as it goes.</item>
/// <item>Liveness analysis finds the last step that needs each value.</item>
/// <item>Every entry of every step, in order, gets an <see cref="Address"/>. A view, such as a slice or a transpose,
/// only rearranges its operands' addresses, and so costs nothing to run. Any other step gets a kernel, and cells for
/// its result.</item>
/// <item>As in linear-scan register allocation, the cells of a dead value are reused. That keeps a block of samples in
/// cache.</item>
/// </list>
/// </remarks>
internal sealed class VectorPlan
{
    private readonly List<Schedule.Step> steps;
    private readonly Func<int, double[]> constantEntries;

    // The addresses of each step's entries, by rows.
    private readonly Address[]?[] addresses;
    private readonly HashSet<int> fusedProducts;

    /// <param name="schedule">The steps.</param>
    /// <param name="inputCount">How many of them are inputs.</param>
    /// <param name="isConstant">Whether a step depends on no input.</param>
    /// <param name="constantEntries">The value of such a step.</param>
    public VectorPlan(
        Schedule schedule, int inputCount, Func<int, bool> isConstant, Func<int, double[]> constantEntries)
    {
        steps = schedule.Steps;
        this.constantEntries = constantEntries;
        addresses = new Address[steps.Count][];
        fusedProducts = FindFusedProducts(schedule.Outputs);
        int[] lastUse = FindLastUses(schedule.Outputs);

        Inputs = new int?[inputCount];
        for (int i = 0; i < inputCount; i++)
            if (lastUse[i] > 0) Inputs[i] = AddInput(i);

        // For each step, the runs of cells that nothing needs after it.
        var deadAfter = new List<(int First, int Count)>?[steps.Count];
        for (int i = inputCount; i < steps.Count; i++)
        {
            if (isConstant(i) || fusedProducts.Contains(i)) continue;
            Tensor node = steps[i].Node;
            addresses[i] = AddressesWithoutKernel(steps[i]);
            if (addresses[i] is null)
            {
                Kernel kernel = AddKernel(i);
                bool isTemporary = node.IsBatched && lastUse[i] < steps.Count;
                if (isTemporary) (deadAfter[lastUse[i]] ??= []).Add((kernel.Result, node.Size));
            }
            foreach ((int first, int count) in deadAfter[i] ?? []) Storage.FreeCells(first, count);
        }
        Outputs = [.. schedule.Outputs.Select(InCells)];

        // The addresses are large, and a run does not need them.
        Array.Clear(addresses);
    }

    public VectorStorage Storage { get; } = new();

    /// <summary>Each input's first cell or first shared number, or null if nothing reads it.</summary>
    public int?[] Inputs { get; }

    /// <summary>The kernels whose results all samples share.</summary>
    public List<Kernel> OncePerRun { get; } = [];

    public List<Kernel> OncePerBlock { get; } = [];

    public Operand[] Outputs { get; }

    // A kernel multiplies and adds one pair, so an addition of two products fuses the second.
    private HashSet<int> FindFusedProducts(int[] outputs)
    {
        var useCounts = new int[steps.Count];
        foreach (int used in steps.SelectMany(step => step.Operands).Concat(outputs)) useCounts[used]++;

        bool CanFuse(int operand, Tensor sum) =>
            useCounts[operand] == 1
            && steps[operand].Node is { Op: Op.Mul, IsBatched: true } product
            && (sum.Op == Op.Sum || product.Size == sum.Size);

        HashSet<int> fused = [];
        foreach ((Tensor sum, int[] operands) in steps.Where(step => step.Node.Op is Op.Add or Op.Sum))
            fused.UnionWith(operands.Where(operand => CanFuse(operand, sum)).TakeLast(1));
        return fused;
    }

    // The result is 0 for a step that nothing uses, and past the last step for an output.
    private int[] FindLastUses(int[] outputs)
    {
        var lastUse = new int[steps.Count];
        foreach (int output in outputs) lastUse[output] = steps.Count;
        for (int i = steps.Count - 1; i >= 0; i--)
        {
            // A view or a fused product stores nothing, so its operands must live for as long as it is used.
            bool storesNothing = steps[i].Node.Op.IsView() || fusedProducts.Contains(i);
            int neededUntil = storesNothing ? lastUse[i] : i;
            foreach (int operand in steps[i].Operands) lastUse[operand] = Math.Max(lastUse[operand], neededUntil);
        }
        return lastUse;
    }

    private int? AddInput(int step)
    {
        Tensor input = steps[step].Node;
        int first = input.IsBatched ? Storage.NewCells(input.Size) : Storage.AddSharedInput(input.Size);
        addresses[step] = input.IsBatched ? Address.OfCells(first, input.Size) : Address.OfShared(first, input.Size);
        return input.Size > 0 ? first : null;
    }

    // Null if the step has something to compute.
    private Address[]? AddressesWithoutKernel(Schedule.Step step)
    {
        (Tensor node, int[] x) = step;
        return node.Op switch
        {
            _ when node.Size == 0 => [],
            Op.Broadcast => BroadcastTo(node.Shape, x[0]),
            Op.Reshape => AddressesOf(x[0]),
            Op.Transpose => Transposed(AddressesOf(x[0]), node.Operands[0].Shape),
            Op.Concat => RowMajor.Concat([.. x.Select(AddressesOf)], node),
            Op.Slice => RowMajor.Slice(AddressesOf(x[0]), node),

            // A sum of no terms.
            _ when node.Operands.Any(operand => operand.Size == 0) => Storage.AddConstant(new double[node.Size]),
            _ => null,
        };
    }

    private Kernel AddKernel(int step)
    {
        Tensor node = steps[step].Node;
        (Kernel kernel, bool writesTranspose) =
            node.Op == Op.MatMul ? MatrixProduct(steps[step]) : (KernelFor(steps[step]), false);

        // What is computed once must outlast every block, so it takes cells of its own.
        kernel.Result = node.IsBatched ? Storage.ReuseCells(node.Size) : Storage.NewCells(node.Size);
        (node.IsBatched ? OncePerBlock : OncePerRun).Add(kernel);

        Address[] written = Address.OfCells(kernel.Result, node.Size);
        addresses[step] = writesTranspose
            ? Transposed(written, [.. node.Shape[..^2], node.Shape[^1], node.Shape[^2]])
            : written;
        return kernel;
    }

    private Kernel KernelFor(Schedule.Step step)
    {
        (Tensor node, int[] x) = step;
        Tensor first = node.Operands[0];
        int[] factors = [.. x.Where(fusedProducts.Contains).SelectMany(product => steps[product].Operands)];
        int[] stored = [.. x.Where(operand => !fusedProducts.Contains(operand))];
        return node.Op switch
        {
            Op.Take => new TakeKernel(AddressesOf(x[0]), rowLength: first.Shape[^1], InCells(x[1])),
            Op.Scatter => new ScatterKernel(
                InCells(x[0]), InCells(x[1]), rows: node.Size / node.Shape[^1], rowLength: node.Shape[^1]),

            // The sum of a product is a stack of inner products.
            Op.Sum when factors is [int a, int b] => new BatchedProduct(
                ReducedAxisLast(a), ReducedAxisLast(b), rows: 1, inner: first.LengthOf(node.Axis), columns: 1),
            Op.Sum or Op.Largest => ElementwiseKernels.For(node, [ReducedAxisLast(x[0])]),
            _ => ElementwiseKernels.For(node, [.. factors.Concat(stored).Select(InResultShape)]),
        };

        Operand InResultShape(int operand) => Storage.InCells(BroadcastTo(node.Shape, operand));

        Operand ReducedAxisLast(int operand) =>
            Storage.InCells(RowMajor.MoveAxisLast(BroadcastTo(first.Shape, operand), first.Shape, node.Axis));
    }

    private (Kernel Kernel, bool WritesTranspose) MatrixProduct(Schedule.Step step)
    {
        int[] leftShape = step.Node.Operands[0].Shape, rightShape = step.Node.Operands[1].Shape;
        Address[] left = AddressesOf(step.Operands[0]), right = AddressesOf(step.Operands[1]);
        bool leftIsVector = leftShape.Length == 1;
        int rows = leftIsVector ? 1 : leftShape[^2], inner = leftShape[^1], columns = rightShape[^1];
        if (SharedMatrix.At(right, inner, columns) is { } sharedRight)
            return (TimesShared(Storage.InCells(left), sharedRight), WritesTranspose: false);

        int[] stack = leftIsVector ? [] : leftShape[..^2];
        int[] stackedShape = [.. stack, inner, columns];
        Address[] stackedRight = RowMajor.Broadcast(right, rightShape, stackedShape);
        Operand rightByColumns = Storage.InCells(Transposed(stackedRight, stackedShape));

        // With the shared matrix on the left, A B = (Bᵀ Aᵀ)ᵀ puts it on the right.
        if (!leftIsVector && SharedMatrix.At(left, rows, inner) is { } sharedLeft)
            return (TimesShared(rightByColumns, sharedLeft.Transposed), WritesTranspose: true);

        BatchedProduct product = new(Storage.InCells(left), rightByColumns, rows, inner, columns);
        return (product, WritesTranspose: false);
    }

    private SharedProduct TimesShared(Operand left, SharedMatrix right) =>
        new(left, inner: right.Rows, right.Columns, Storage.PanelsOf(right));

    // A constant is stored when it is first used, so those that only other constants read take no room.
    private Address[] AddressesOf(int step) => addresses[step] ??= Storage.AddConstant(constantEntries(step));

    private Operand InCells(int step) => Storage.InCells(AddressesOf(step));

    private Address[] BroadcastTo(int[] shape, int step) =>
        RowMajor.Broadcast(AddressesOf(step), steps[step].Node.Shape, shape);

    private static Address[] Transposed(Address[] entries, int[] shape) =>
        RowMajor.MoveAxisLast(entries, shape, axis: -2);
}
