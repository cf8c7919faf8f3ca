using System.Diagnostics;
using System.Runtime.InteropServices;
using TorchSharp;

namespace Ergodic.Export;

/// <summary>Runs expressions on Torch's tensors, from any number of threads at once.</summary>
/// <remarks>
/// The expressions become a <see cref="Schedule"/>, whose constant steps are computed once. A run then interprets the
/// other steps, with one Torch operation each, and frees every value after its last use. Autograd sees every operation.
/// Where it has nothing to record, on the CPU and in float64, a <see cref="VectorProgram"/> does the arithmetic
/// instead, if the backend allows.
/// </remarks>
internal sealed class TorchProgram : IDisposable
{
    // With more entries a sample than this in some step, a vector program's block no longer fits in the cache.
    private const int LargestVectorStep = 1 << 15;

    // A batch that leaves most of a register idle pays only if the steps have no more entries than this, on average.
    private const int SmallMeanStep = 400;

    // Torch is fastest while a step's entries, for the whole batch, stay in the cache.
    private const int NumbersInCache = 300_000, FewestSamplesAtOnce = 8;

    private readonly Schedule schedule;
    private readonly torch.Device device;
    private readonly torch.ScalarType precision;
    private readonly int firstBatchedInput;
    private readonly Lazy<VectorProgram>? vectorProgram;
    private readonly int smallestVectorBatch;

    // The value of each step that depends on no input, computed once and kept on the device.
    private readonly torch.Tensor?[] constants;

    // For each step, the earlier ones that nothing reads after it. Freeing those at once keeps a run in cache.
    private readonly int[][] deadAfter;

    // The steps whose values autograd takes as given.
    private readonly HashSet<int> detachedSteps;

    /// <summary>
    /// Every output is given for each sample, even one that all samples share. No gradient flows through any
    /// expressions that are named as detached.
    /// </summary>
    public TorchProgram(
        IReadOnlyList<Tensor> inputs, IEnumerable<Tensor> outputs, Backend backend,
        torch.ScalarType precision = torch.ScalarType.Float64, IEnumerable<Tensor>? detached = null)
    {
        schedule = new(inputs, [.. outputs.Select(output => output.Broadcast(output.Shape, batched: true))]);
        detachedSteps = [.. schedule.StepsOf(detached ?? [])];
        device = backend.Device;
        this.precision = precision;
        firstBatchedInput = inputs.ToList().FindIndex(input => input.IsBatched);
        if (firstBatchedInput < 0) throw new ArgumentException("A program needs an input with a batch.");

        int inputCount = inputs.Count;
        constants = FoldConstants(inputCount);
        deadAfter = FindLastUses(inputCount);
        if (!backend.OnCpu) return;

        int[] sizes = [0, .. schedule.Steps.Where(step => step.Node.IsBatched).Select(step => step.Node.Size)];
        int largestStep = sizes.Max();
        if (backend.TorchOnly || precision != torch.ScalarType.Float64 || largestStep > LargestVectorStep)
        {
            SamplesInCache = Math.Max(NumbersInCache / Math.Max(largestStep, 1), FewestSamplesAtOnce);
            return;
        }
        smallestVectorBatch = sizes.Average() > SmallMeanStep ? Kernel.Width / 2 : 1;
        vectorProgram = new(() => new(schedule, new VectorPlan(schedule, inputCount, IsConstant, ConstantEntries)));
    }

    /// <summary>Whether some runs may go to a <see cref="VectorProgram"/>.</summary>
    public bool UsesVectors => vectorProgram is not null;

    /// <summary>The most samples to run at once, if more would be slower.</summary>
    public int? SamplesInCache { get; }

    /// <summary>The outputs, which belong to the caller's dispose scope.</summary>
    public torch.Tensor[] Run(params ReadOnlySpan<torch.Tensor> inputs)
    {
        long batch = inputs[firstBatchedInput].size(0);
        return vectorProgram is not null && batch >= smallestVectorBatch && !NeedTorch(inputs)
            ? vectorProgram.Value.Run(inputs, batch)
            : RunOnTorch(inputs);
    }

    /// <summary>The same by Torch's own operations, as on a GPU.</summary>
    public torch.Tensor[] RunOnTorch(params ReadOnlySpan<torch.Tensor> inputs)
    {
        var values = (torch.Tensor[])constants.Clone();
        inputs.CopyTo(values);
        long batch = inputs[firstBatchedInput].size(0);
        for (int i = inputs.Length; i < values.Length; i++)
        {
            values[i] ??= Apply(schedule.Steps[i], values, batch);
            if (detachedSteps.Contains(i) && values[i].requires_grad) values[i] = values[i].detach();
            foreach (int dead in deadAfter[i]) values[dead].Dispose();
        }
        return [.. schedule.Outputs.Select(output => values[output])];
    }

    public void Dispose()
    {
        foreach (torch.Tensor? constant in constants) constant?.Dispose();
    }

    // Only Torch can record for autograd, or take an input of another precision.
    private bool NeedTorch(ReadOnlySpan<torch.Tensor> inputs)
    {
        bool recording = torch.is_grad_enabled();
        foreach (torch.Tensor input in inputs)
            if (input.dtype != precision || (recording && input.requires_grad)) return true;
        return false;
    }

    private torch.Tensor?[] FoldConstants(int inputCount)
    {
        using var scope = torch.NewDisposeScope();
        var folded = new torch.Tensor?[schedule.Steps.Count];
        for (int i = inputCount; i < folded.Length; i++)
        {
            Schedule.Step step = schedule.Steps[i];
            if (!step.Node.IsBatched && step.Operands.All(operand => folded[operand] is not null))
                folded[i] = Apply(step, folded!, batch: 0).DetachFromDisposeScope();
        }
        return folded;
    }

    // Liveness analysis. Going backwards, the first use that is met is the last. Inputs, constants and outputs live on.
    private int[][] FindLastUses(int inputCount)
    {
        var lastUses = new int[schedule.Steps.Count][];
        HashSet<int> usedLater = [.. schedule.Outputs];
        for (int i = lastUses.Length - 1; i >= 0; i--)
        {
            IEnumerable<int> temporaries = schedule.Steps[i].Operands.Where(x => x >= inputCount && !IsConstant(x));
            lastUses[i] = [.. temporaries.Where(usedLater.Add)];
        }
        return lastUses;
    }

    private bool IsConstant(int step) => constants[step] is not null;

    private double[] ConstantEntries(int step)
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
            Op.Slice => X(0).narrow(node.Axis, node.Offset, node.LengthOf(node.Axis)),
            Op.Take when node.Operands[0].IsSharedVector => X(0).take(X(1)),
            Op.Take => X(0).gather(-1, X(1)),
            Op.Scatter => torch.zeros(Shape(), precision, device).scatter_add_(-1, X(1), X(0)),
            _ => throw new UnreachableException($"{node.Op} does not run on Torch."),
        };

        torch.Tensor X(int operand) => values[step.Operands[operand]];
        long[] Shape() => node.IsBatched ? [batch, .. node.Shape] : [.. node.Shape];
    }
}
