using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>One residual a sample, compiled with its gradient by the weights that are trained.</summary>
internal sealed class Residuals : IDisposable
{
    private readonly IReadOnlyList<Tensor> inputs;
    private readonly TorchProgram values;
    private readonly Lazy<TorchProgram> gradientsBySample, gradientOfSquares;

    public Residuals(IReadOnlyList<Tensor> inputs, Tensor residual, IReadOnlyList<Tensor> weights, Backend backend)
    {
        this.inputs = inputs;
        Tensor[] all = [.. inputs, .. weights];

        // Repeated subexpressions are merged first, so that the reverse pass goes through each only once.
        Schedule schedule = new(all, [residual.Broadcast([], batched: true)]);
        Tensor error = schedule.Merged()[schedule.Outputs[0]];

        values = new(all, [error.Reshape(1)], backend);
        gradientsBySample = new(() =>
        {
            IEnumerable<Tensor> gradient = WeightGradient.Of(error, weights).ByWeights.Select(x => x.BySample);
            return new(all, [Tensor.Concat(0, [error.Reshape(1), .. gradient])], backend);
        });
        gradientOfSquares = new(() =>
        {
            WeightGradient[] gradient = WeightGradient.Of(error * error, weights).ByWeights;
            return new(all, [error, .. gradient.SelectMany(x => new[] { x.Activations, x.Adjoints })], backend);
        });
    }

    /// <summary>The sum of the squared residuals, and its gradient by each weight as a matrix.</summary>
    public (torch.Tensor Sum, torch.Tensor[] Gradients) Squares(params ReadOnlySpan<torch.Tensor> inputsAndWeights)
    {
        torch.Tensor[] outputs = gradientOfSquares.Value.Run(inputsAndWeights);
        var gradients = new torch.Tensor[(outputs.Length - 1) / 2];
        for (int weight = 0; weight < gradients.Length; weight++)
        {
            torch.Tensor activations = outputs[1 + 2 * weight].flatten(0, 1);
            torch.Tensor adjoints = outputs[2 + 2 * weight].flatten(0, 1);
            gradients[weight] = activations.t().mm(adjoints);
        }
        return (outputs[0].square().sum(), gradients);
    }

    /// <summary>
    /// A row for each of some samples, in chunks that fit the cache: the residual, then its gradient.
    /// </summary>
    public IEnumerable<torch.Tensor> Rows(
        torch.Tensor[] samples, long first, long end, IReadOnlyList<torch.Tensor> weights, bool withGradient)
    {
        TorchProgram program = withGradient ? gradientsBySample.Value : values;
        long chunk = program.SamplesInCache ?? end;
        for (; first < end; first += chunk)
            yield return Run(program, samples, first, Math.Min(chunk, end - first), weights);
    }

    public void Dispose()
    {
        values.Dispose();
        if (gradientsBySample.IsValueCreated) gradientsBySample.Value.Dispose();
        if (gradientOfSquares.IsValueCreated) gradientOfSquares.Value.Dispose();
    }

    private torch.Tensor Run(
        TorchProgram program, torch.Tensor[] samples, long first, long count, IReadOnlyList<torch.Tensor> weights)
    {
        using var scope = torch.NewDisposeScope();
        using var frozen = torch.no_grad();
        IEnumerable<torch.Tensor> chunk =
            samples.Zip(inputs, (values, input) => input.IsBatched ? values.narrow(0, first, count) : values);
        return program.Run([.. chunk, .. weights])[0].contiguous().MoveToOuterDisposeScope();
    }
}
