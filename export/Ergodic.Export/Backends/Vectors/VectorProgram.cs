using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Ergodic.Runtime;
using TorchSharp;
using Cell = System.Runtime.Intrinsics.Vector512<double>;

namespace Ergodic.Export;

/// <summary>
/// Runs a whole program on eight samples at a time, in the CPU's vector registers and its cache. Models are thousands of
/// operations on small tensors, for which Torch's dispatch and allocation cost far more than the arithmetic.
/// </summary>
internal sealed unsafe class VectorProgram(Schedule schedule, VectorPlan plan)
{
    private const int Width = Kernel.Width;

    private readonly Kernel[] once = [.. plan.Once], forEachBlock = [.. plan.ForEachBlock];
    private readonly int[] sizes = [.. schedule.Steps.Take(plan.Inputs.Length).Select(step => step.Node.Size)];
    private readonly ConcurrentBag<(Memory<double> Cells, double[] Shared)> idle = [];

    /// <summary>The outputs, given float64 inputs on the CPU. An input with one row serves every sample.</summary>
    public torch.Tensor[] Run(ReadOnlySpan<torch.Tensor> inputs, long batch)
    {
        if (!idle.TryTake(out var room)) room = (CacheLines.Allocate<double>(plan.Cells * Width), [.. plan.Shared]);
        List<torch.Tensor> copies = [];
        List<(nint Data, int Stride, int Size, int Cell)> sources = [];
        for (int i = 0; i < inputs.Length; i++)
        {
            if (plan.Inputs[i] is not int first) continue;
            torch.Tensor input = inputs[i];
            if (!input.is_contiguous()) copies.Add(input = input.contiguous());
            Span<double> data = MemoryMarshal.Cast<byte, double>(input.bytes);
            bool batched = schedule.Steps[i].Node.IsBatched;
            if (data.Length != sizes[i] && !(batched && data.Length == batch * sizes[i]))
                throw new ArgumentException($"{schedule.Steps[i].Node} was given {data.Length} numbers for {batch} samples.");
            if (batched) sources.Add((Address(data), data.Length == sizes[i] ? 0 : sizes[i], sizes[i], first));
            else data.CopyTo(room.Shared.AsSpan(first));
        }

        torch.Tensor[] outputs = Array.ConvertAll(schedule.Outputs, output =>
            torch.empty([batch, .. schedule.Steps[output].Node.Shape], torch.ScalarType.Float64, torch.CPU));
        nint[] targets = Array.ConvertAll(outputs, output => output.numel() == 0 ? 0 : Address<byte>(output.bytes));
        fixed (double* cells = room.Cells.Span, shared = room.Shared)
            RunBlocks((Cell*)cells, shared, CollectionsMarshal.AsSpan(sources), targets, batch);

        foreach (torch.Tensor copy in copies) copy.Dispose();
        foreach (torch.Tensor input in inputs) GC.KeepAlive(input);
        idle.Add(room);
        return outputs;
    }

    // Torch's memory does not move.
    private static nint Address<T>(Span<T> data) => (nint)Unsafe.AsPointer(ref MemoryMarshal.GetReference(data));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunBlocks(
        Cell* cells, double* shared, Span<(nint Data, int Stride, int Size, int Cell)> sources, nint[] targets, long batch)
    {
        foreach ((int number, int cell) in plan.Spread) cells[cell] = Vector512.Create(shared[number]);
        foreach (Kernel kernel in once) kernel.Run(cells, shared);
        for (long first = 0; first < batch; first += Width)
        {
            int samples = (int)Math.Min(batch - first, Width);
            foreach ((nint data, int stride, int size, int cell) in sources)
                Blocks.Read((double*)data + first * stride, stride, size, cells + cell, samples);
            foreach (Kernel kernel in forEachBlock) kernel.Run(cells, shared);
            for (int output = 0; output < targets.Length; output++)
            {
                Operand own = plan.Outputs[output];
                Blocks.Write(cells, own, (double*)targets[output] + first * own.Offsets.Length, samples);
            }
        }
    }
}
