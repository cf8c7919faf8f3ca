using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>One residual a sample, and its gradient by the weights that are trained.</summary>
internal sealed class Residuals(IReadOnlyList<Tensor> inputs, Tensor residual, IReadOnlyList<Tensor> weights, torch.Device device)
    : IDisposable
{
    private const int NumbersInChunk = 300_000;

    private readonly SampleGradients gradients = new(inputs, weights, residual, device);
    private readonly TorchProgram values = new([.. inputs, .. weights], [residual], device);

    /// <summary>The residuals, for autograd.</summary>
    public torch.Tensor Run(params ReadOnlySpan<torch.Tensor> inputsAndWeights) => values.Run(inputsAndWeights)[0];

    /// <summary>For some of the samples, in chunks that fit the cache: the residual, and then if asked its gradient.</summary>
    public IEnumerable<torch.Tensor> Rows(
        torch.Tensor[] samples, long first, long end, IReadOnlyList<torch.Tensor> at, bool withGradient)
    {
        long most = device.type == DeviceType.CPU ? Math.Max(NumbersInChunk / gradients.LargestTensor, 8) : end;
        for (; first < end; first += most)
        {
            torch.Tensor rows;
            using (torch.NewDisposeScope())
            {
                torch.Tensor[] all =
                [
                    .. samples.Zip(inputs, (x, input) => input.IsBatched ? x.narrow(0, first, Math.Min(most, end - first)) : x),
                    .. at,
                ];
                rows = (withGradient ? gradients.Run(all) : values.Run(all)[0].unsqueeze(1).clone()).MoveToOuterDisposeScope();
            }
            yield return rows;
        }
    }

    public void Dispose()
    {
        gradients.Dispose();
        values.Dispose();
    }
}

/// <summary>Residuals with the values of their inputs, the first of which has the batch, and a factor on them all.</summary>
internal sealed record LossTerm(Residuals Residuals, torch.Tensor[] Samples, double Scale = 1);
