using TorchSharp;

namespace Ergodic.Export;

/// <summary>The gradient of a number by some weights, for each sample by itself: the Jacobian that Gauss-Newton needs.</summary>
/// <remarks>
/// Autograd adds a weight's gradient up over the batch. So we ask it instead for the gradient by each product or sum that a
/// weight enters, which is still by sample, and finish the last step ourselves.
/// </remarks>
internal sealed class SampleGradients : IDisposable
{
    private readonly TorchProgram program;
    private readonly (int Weight, bool IsProduct)[] uses;
    private readonly IReadOnlyList<Tensor> weights;

    /// <summary>Weights may be the right factors of matrix products, or added to something that varies by sample.</summary>
    public SampleGradients(IReadOnlyList<Tensor> inputs, IReadOnlyList<Tensor> weights, Tensor number, torch.Device device)
    {
        this.weights = weights;
        number = number.Broadcast([], batched: true);
        Schedule schedule = new([.. inputs, .. weights], [number]);
        bool IsWeight(int step) => step >= inputs.Count && step < inputs.Count + weights.Count;
        Schedule.Step[] steps = [.. schedule.Steps.Where(step => step.Operands.Any(IsWeight))];
        Schedule.Step? odd = steps.FirstOrDefault(x =>
            x.Node is not { Op: Op.MatMul or Op.Add, IsBatched: true } || IsWeight(x.Operands[0]));
        if (odd is not null)
            throw new ArgumentException($"A weight enters {odd.Node}, which has no gradient by sample.");

        uses = [.. steps.Select(step => (step.Operands[1] - inputs.Count, step.Node.Op == Op.MatMul))];
        program = new(
            [.. inputs, .. weights], [number, .. steps.Select(x => x.Node), .. steps.Select(x => x.Node.Operands[0])], device);
        LargestTensor = schedule.Steps.Where(step => step.Node.IsBatched).Max(step => step.Node.Size);
    }

    /// <summary>The most numbers that one step holds for one sample.</summary>
    public int LargestTensor { get; }

    /// <summary>For each sample a row: the number, then its gradient by all weights. The weights must require grad.</summary>
    public torch.Tensor Run(params ReadOnlySpan<torch.Tensor> inputsAndWeights)
    {
        torch.Tensor[] outputs = program.Run(inputsAndWeights);
        torch.Tensor values = outputs[0];
        long batch = values.size(0);
        IList<torch.Tensor> slopes = values.requires_grad
            ? torch.autograd.grad([values.sum()], outputs[1..(1 + uses.Length)], allow_unused: true)
            : [];

        using var frozen = torch.no_grad();
        torch.Tensor[] parts = [.. weights.Select((weight, number) =>
        {
            int[] own = [.. Enumerable.Range(0, slopes.Count).Where(use => uses[use].Weight == number && !slopes[use].IsInvalid)];
            if (own.Length == 0) return torch.zeros([batch, weight.Size], values.dtype, values.device);

            // A weight enters once for each derivative of its network. One product adds all those uses up.
            torch.Tensor Joined(Func<int, torch.Tensor> part, long width) =>
                torch.cat([.. own.Select(use => part(use).reshape(batch, -1, width))], 1);
            torch.Tensor slope = Joined(use => slopes[use], weight.Shape[^1]);
            return uses[own[0]].IsProduct
                ? Joined(use => outputs[1 + uses.Length + use], weight.Shape[0]).transpose(1, 2).bmm(slope).reshape(batch, -1)
                : slope.sum(dim: 1);
        })];
        return torch.cat([values.detach().unsqueeze(1), .. parts], 1);
    }

    public void Dispose() => program.Dispose();
}
