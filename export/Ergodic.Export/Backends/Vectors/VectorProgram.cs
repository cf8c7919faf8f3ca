using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Ergodic.Runtime;
using TorchSharp;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>Runs a whole program on eight samples at a time, in the CPU's vector registers and its cache.</summary>
/// <remarks>
/// Models are thousands of operations on small tensors, for which Torch's dispatch and allocation cost far more than
/// the arithmetic. So this is SIMD across samples. A run first computes what all samples share. Then, for each block of
/// eight samples, it reads their inputs into cells, runs every kernel of the <see cref="VectorPlan"/>, and writes their
/// rows of the outputs.
/// </remarks>
internal sealed unsafe class VectorProgram(Schedule schedule, VectorPlan plan)
{
    private const int Width = Kernel.Width;

    private readonly Kernel[] oncePerRun = [.. plan.OncePerRun], oncePerBlock = [.. plan.OncePerBlock];
    private readonly int[] inputSizes = [.. schedule.Steps.Take(plan.Inputs.Length).Select(step => step.Node.Size)];

    // Runs on different threads each take a workspace, and leave it here for the next.
    private readonly ConcurrentBag<Workspace> idleWorkspaces = [];

    /// <summary>The outputs, given float64 inputs on the CPU. An input with one row serves every sample.</summary>
    public torch.Tensor[] Run(ReadOnlySpan<torch.Tensor> inputs, long batch)
    {
        if (!idleWorkspaces.TryTake(out Workspace workspace))
            workspace = new(CacheLines.Allocate<double>(plan.Storage.CellCount * Width), [.. plan.Storage.Shared]);

        List<torch.Tensor> contiguousCopies = [];
        List<BatchedInput> batchedInputs = [];
        for (int i = 0; i < inputs.Length; i++)
        {
            if (plan.Inputs[i] is not int first) continue;
            torch.Tensor input = inputs[i];
            if (!input.is_contiguous())
            {
                input = input.contiguous();
                contiguousCopies.Add(input);
            }

            Span<double> data = MemoryMarshal.Cast<byte, double>(input.bytes);
            (Tensor node, int size) = (schedule.Steps[i].Node, inputSizes[i]);
            bool hasOneRow = data.Length == size;
            if (!hasOneRow && !(node.IsBatched && data.Length == batch * size))
                throw new ArgumentException($"{node} was given {data.Length} numbers for {batch} samples.");

            if (node.IsBatched) batchedInputs.Add(new(PointerTo(data), Stride: hasOneRow ? 0 : size, size, first));
            else data.CopyTo(workspace.Shared.AsSpan(first));
        }

        torch.Tensor[] outputs = Array.ConvertAll(schedule.Outputs, output =>
            torch.empty([batch, .. schedule.Steps[output].Node.Shape], torch.ScalarType.Float64, torch.CPU));
        nint[] outputRows = Array.ConvertAll(outputs, output => output.numel() == 0 ? 0 : PointerTo(output.bytes));
        fixed (double* cells = workspace.Cells.Span, shared = workspace.Shared)
            RunBlocks((Cell*)cells, shared, CollectionsMarshal.AsSpan(batchedInputs), outputRows, batch);

        foreach (torch.Tensor copy in contiguousCopies) copy.Dispose();
        foreach (torch.Tensor input in inputs) GC.KeepAlive(input);
        idleWorkspaces.Add(workspace);
        return outputs;
    }

    // Torch's memory does not move, so it needs no pinning.
    private static nint PointerTo<T>(Span<T> data) => (nint)Unsafe.AsPointer(ref MemoryMarshal.GetReference(data));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunBlocks(Cell* cells, double* shared, Span<BatchedInput> inputs, nint[] outputRows, long batch)
    {
        foreach ((int index, int cell) in plan.Storage.Splats) cells[cell] = Vector512.Create(shared[index]);
        foreach (Kernel kernel in oncePerRun) kernel.Run(cells, shared);

        for (long firstSample = 0; firstSample < batch; firstSample += Width)
        {
            int samples = (int)Math.Min(batch - firstSample, Width);
            foreach ((nint rows, int stride, int size, int firstCell) in inputs)
                Blocks.Read((double*)rows + firstSample * stride, stride, size, cells + firstCell, samples);
            foreach (Kernel kernel in oncePerBlock) kernel.Run(cells, shared);
            for (int i = 0; i < outputRows.Length; i++)
            {
                Operand output = plan.Outputs[i];
                Blocks.Write(cells, output, (double*)outputRows[i] + firstSample * output.Offsets.Length, samples);
            }
        }
    }

    private readonly record struct Workspace(Memory<double> Cells, double[] Shared);

    /// <summary>An input's rows in Torch's memory, and the cells that they are read into.</summary>
    private readonly record struct BatchedInput(nint Rows, int Stride, int Size, int FirstCell);
}
