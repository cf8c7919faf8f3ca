using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>One residual a sample, and its gradient by the weights that are trained.</summary>
internal sealed class Residuals : IDisposable
{
    private readonly IReadOnlyList<Tensor> inputs;
    private readonly TorchProgram values;
    private readonly Lazy<TorchProgram> bySample, summed;

    public Residuals(IReadOnlyList<Tensor> inputs, Tensor residual, IReadOnlyList<Tensor> weights, Backend backend)
    {
        Tensor[] all = [.. this.inputs = inputs, .. weights];
        Schedule schedule = new(all, [residual.Broadcast([], batched: true)]);
        Tensor error = schedule.Merged()[schedule.Outputs[0]];
        values = new(all, [error.Reshape(1)], backend);
        bySample = new(() => new(
            all, [Tensor.Concat(0, [error.Reshape(1), .. WeightGradient.Of(error, weights).ByWeights.Select(x => x.BySample)])],
            backend));
        summed = new(() => new(
            all, [error, .. WeightGradient.Of(error * error, weights).ByWeights.SelectMany(x => new[] { x.Activations, x.Adjoints })],
            backend));
    }

    /// <summary>The sum of the squared residuals, and its gradient by each weight as a matrix.</summary>
    public (torch.Tensor Sum, torch.Tensor[] Gradients) Squares(params ReadOnlySpan<torch.Tensor> inputsAndWeights)
    {
        torch.Tensor[] outputs = summed.Value.Run(inputsAndWeights);
        return (outputs[0].square().sum(), [.. outputs[1..].Chunk(2).Select(x => x[0].flatten(0, 1).t().mm(x[1].flatten(0, 1)))]);
    }

    /// <summary>For some of the samples, in chunks that fit the cache: the residual, and then if asked its gradient.</summary>
    public IEnumerable<torch.Tensor> Rows(
        torch.Tensor[] samples, long first, long end, IReadOnlyList<torch.Tensor> at, bool withGradient)
    {
        TorchProgram program = withGradient ? bySample.Value : values;
        long most = program.SamplesInCache ?? end;
        for (; first < end; first += most)
        {
            torch.Tensor rows;
            using (torch.NewDisposeScope())
            using (torch.no_grad())
            {
                rows = program.Run([
                    .. samples.Zip(inputs, (x, input) => input.IsBatched ? x.narrow(0, first, Math.Min(most, end - first)) : x),
                    .. at,
                ])[0].contiguous().MoveToOuterDisposeScope();
            }
            yield return rows;
        }
    }

    public void Dispose()
    {
        values.Dispose();
        foreach (Lazy<TorchProgram> program in new[] { bySample, summed }.Where(x => x.IsValueCreated)) program.Value.Dispose();
    }
}

/// <summary>Residuals with the values of their inputs, the first of which has the batch, and a factor on them all.</summary>
internal sealed record LossTerm(Residuals Residuals, torch.Tensor[] Samples, double Scale = 1);
