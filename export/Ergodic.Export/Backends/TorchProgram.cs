using System.Diagnostics;
using System.Runtime.InteropServices;
using TorchSharp;

namespace Ergodic.Export;

/// <summary>
/// Runs expressions on Torch's tensors, from any number of threads at once. Autograd sees every operation. Where it has nothing
/// to record, on the CPU and in float64, a <see cref="VectorProgram"/> does the arithmetic, if the backend allows.
/// </summary>
internal sealed class TorchProgram : IDisposable
{
    // Larger steps leave the cache. A few samples leave most of a register idle, which pays only if the steps are small.
    private const int LargestInVectors = 1 << 15, LargestMeanInFewVectors = 400;
    private const int NumbersInCache = 300_000;

    private readonly Lazy<VectorProgram>? vectors;
    private readonly int leastInVectors;
    private readonly Schedule schedule;
    private readonly torch.Device device;
    private readonly torch.ScalarType precision;
    private readonly int firstBatched;

    // The value of each step that depends on no input, computed once and kept on the device.
    private readonly torch.Tensor?[] constants;

    // For each step, the earlier ones that nothing reads after it. Freeing those at once keeps a run in cache.
    private readonly List<int>[] lastReads;

    /// <summary>Every output is given for each sample, even one that all samples share.</summary>
    public TorchProgram(
        IReadOnlyList<Tensor> inputs, IEnumerable<Tensor> outputs, Backend backend,
        torch.ScalarType precision = torch.ScalarType.Float64)
    {
        schedule = new(inputs, [.. outputs.Select(output => output.Broadcast(output.Shape, batched: true))]);
        device = backend.Device;
        this.precision = precision;
        firstBatched = inputs.ToList().FindIndex(input => input.IsBatched);
        if (firstBatched < 0) throw new ArgumentException("A program needs an input with a batch.");

        int count = schedule.Steps.Count;
        constants = new torch.Tensor?[count];
        lastReads = [.. schedule.Steps.Select(_ => new List<int>())];
        using var scope = torch.NewDisposeScope();
        for (int i = inputs.Count; i < count; i++)
        {
            Schedule.Step step = schedule.Steps[i];
            if (!step.Node.IsBatched && step.Operands.All(operand => constants[operand] is not null))
                constants[i] = Apply(step, constants!, batch: 0).DetachFromDisposeScope();
        }

        HashSet<int> readLater = [.. schedule.Outputs];
        for (int i = count - 1; i >= 0; i--)
        {
            lastReads[i].AddRange(
                schedule.Steps[i].Operands.Where(x => x >= inputs.Count && constants[x] is null && readLater.Add(x)));
        }

        int[] sizes = [0, .. schedule.Steps.Where(step => step.Node.IsBatched).Select(step => step.Node.Size)];
        if (!backend.OnCpu) return;
        if (backend.TorchOnly || precision != torch.ScalarType.Float64 || sizes.Max() > LargestInVectors)
        {
            SamplesInCache = Math.Max(NumbersInCache / Math.Max(sizes.Max(), 1), 8);
            return;
        }
        leastInVectors = sizes.Average() > LargestMeanInFewVectors ? Kernel.Width / 2 : 1;
        vectors = new(() => new(schedule, new(schedule, inputs.Count, step => constants[step] is not null, Constant)));
    }

    /// <summary>Whether some runs may go to a <see cref="VectorProgram"/>.</summary>
    public bool UsesVectors => vectors is not null;

    /// <summary>The most samples to run at once, if more would be slower.</summary>
    public int? SamplesInCache { get; }

    /// <summary>The outputs, which belong to the caller's dispose scope.</summary>
    public torch.Tensor[] Run(params ReadOnlySpan<torch.Tensor> inputs)
    {
        long batch = inputs[firstBatched].size(0);
        bool plain = vectors is not null && batch >= leastInVectors, records = torch.is_grad_enabled();
        foreach (torch.Tensor input in inputs) plain = plain && input.dtype == precision && !(records && input.requires_grad);
        return plain ? vectors!.Value.Run(inputs, batch) : RunOnTorch(inputs);
    }

    /// <summary>The same by Torch's own operations, as on a GPU.</summary>
    public torch.Tensor[] RunOnTorch(params ReadOnlySpan<torch.Tensor> inputs)
    {
        var values = (torch.Tensor[])constants.Clone();
        inputs.CopyTo(values);
        long batch = inputs[firstBatched].size(0);
        for (int i = inputs.Length; i < values.Length; i++)
        {
            values[i] ??= Apply(schedule.Steps[i], values, batch);
            foreach (int finished in lastReads[i]) values[finished].Dispose();
        }
        return [.. schedule.Outputs.Select(output => values[output])];
    }

    public void Dispose()
    {
        foreach (torch.Tensor? constant in constants) constant?.Dispose();
    }

    private double[] Constant(int step)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor value = constants[step]!.to(torch.ScalarType.Float64, copy: true).contiguous();
        return value.numel() == 0 ? [] : MemoryMarshal.Cast<byte, double>(value.bytes).ToArray();
    }

    private torch.Tensor Apply(Schedule.Step step, torch.Tensor[] values, long batch)
    {
        Tensor node = step.Node;
        return node.Op switch
        {
            Op.Constant => torch.tensor(node.Values).reshape(Shape()).to(precision, device, copy: true),
            Op.Add => X(0).add(X(1)),
            Op.Sub => X(0).sub(X(1)),
            Op.Mul => X(0).mul(X(1)),
            Op.Div => X(0).div(X(1)),
            Op.Pow => X(0).pow(X(1)),
            Op.Max => torch.maximum(X(0), X(1)),
            Op.Min => torch.minimum(X(0), X(1)),
            Op.Neg => X(0).neg(),
            Op.Abs => X(0).abs(),
            Op.Exp => X(0).exp(),
            Op.Log => X(0).log(),
            Op.Sqrt => X(0).sqrt(),
            Op.Tanh => X(0).tanh(),
            Op.Sigmoid => X(0).sigmoid(),
            Op.Sin => X(0).sin(),
            Op.Cos => X(0).cos(),
            Op.Floor => X(0).floor(),
            Op.Less => X(0).lt(X(1)),
            Op.Where => torch.where(X(0), X(1), X(2)),
            Op.ToIndex => X(0).to_type(torch.ScalarType.Int64).clamp_(0, node.Offset),
            Op.Sum => X(0).sum(node.Axis),
            Op.Largest => X(0).amax([node.Axis]),
            Op.MatMul => X(0).matmul(X(1)),
            Op.Broadcast => X(0).expand(Shape()),
            Op.Reshape => X(0).reshape(Shape()),
            Op.Transpose => X(0).transpose(-1, -2),
            Op.Concat => torch.cat([.. step.Operands.Select(operand => values[operand])], node.Axis),
            Op.Slice => X(0).narrow(node.Axis, node.Offset, node.Shape[^-node.Axis]),
            Op.Take when node.Operands[0] is { Rank: 1, IsBatched: false } => X(0).take(X(1)),
            Op.Take => X(0).gather(-1, X(1)),
            Op.Scatter => torch.zeros(Shape(), precision, device).scatter_add_(-1, X(1), X(0)),
            _ => throw new UnreachableException($"{node.Op} does not run on Torch."),
        };

        torch.Tensor X(int operand) => values[step.Operands[operand]];
        long[] Shape() => node.IsBatched ? [batch, .. node.Shape] : [.. node.Shape];
    }
}
