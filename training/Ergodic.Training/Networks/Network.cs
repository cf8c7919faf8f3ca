using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// A multilayer perceptron with a skip connection: its linear output layer sees the inputs as well as the last hidden
/// layer. The output layer starts at zero, so training starts from whatever the output is added to.
/// </summary>
internal sealed class Network
{
    private readonly List<Layer> hiddenLayers = [];
    private readonly Layer? outputLayer;
    private readonly Func<Tensor, Tensor> activation;

    /// <summary>The activation is SiLU unless another is given. With no outputs there are only hidden layers.</summary>
    public Network(
        int inputs, int[] hidden, int outputs, RandomKey key, torch.Device device, torch.ScalarType precision,
        Func<Tensor, Tensor>? activation = null)
    {
        this.activation = activation ?? Tensor.Silu;
        int width = inputs;
        foreach (int next in hidden)
        {
            // LeCun's uniform initialisation: a variance of 1 / width.
            hiddenLayers.Add(NewLayer(width, next, bound: Math.Sqrt(3.0 / width)));
            width = next;
        }
        if (outputs > 0) outputLayer = NewLayer(hidden.LastOrDefault() + inputs, outputs, bound: 0);

        Layer NewLayer(int from, int to, double bound) => new(Uniform([from, to], bound), Uniform([to], bound / 2));

        Tensor Uniform(int[] shape, double bound)
        {
            Tensor weight = Tensor.Shared($"weight {Weights.Count}", shape);
            RandomKey own = key[Weights.Count];
            double[] values = [.. Enumerable.Range(0, weight.Size).Select(i => bound * (2 * own[i].Uniform - 1))];
            Weights.Add(weight);
            Parameters.Add(new(torch.tensor(values).reshape([.. shape]).to(precision, device, copy: true)));
            return weight;
        }
    }

    /// <summary>The weights as they appear in expressions: each layer's matrix, and then its bias.</summary>
    public List<Tensor> Weights { get; } = [];

    /// <summary>Their values, in the same order.</summary>
    public List<Parameter> Parameters { get; } = [];

    /// <summary>The values of the output layer.</summary>
    public (Parameter Matrix, Parameter Bias) OutputLayer => (Parameters[^2], Parameters[^1]);

    public Tensor Apply(Tensor input) => outputLayer!.Apply(Basis(input));

    /// <summary>The activations of the last hidden layer.</summary>
    public Tensor Hidden(Tensor input) => hiddenLayers.Aggregate(input, (x, layer) => activation(layer.Apply(x)));

    /// <summary>What the output layer sees.</summary>
    public Tensor Basis(Tensor input) => hiddenLayers.Count == 0 ? input : Tensor.Concat(-1, Hidden(input), input);

    /// <summary>The weights as they stand, in float64 and outside autograd.</summary>
    public IEnumerable<torch.Tensor> Frozen() =>
        Parameters.Select(parameter => parameter.detach().to_type(torch.ScalarType.Float64));

    public IEnumerable<(Tensor Weight, double[] Values)> Export() =>
        Weights.Zip(Parameters.Select(SolverContext.Download));

    public void Save(CheckpointWriter checkpoint)
    {
        foreach (Parameter parameter in Parameters) checkpoint.WriteDoubles(SolverContext.Download(parameter));
    }

    public void Restore(CheckpointReader checkpoint)
    {
        using var frozen = torch.no_grad();
        foreach (Parameter parameter in Parameters)
            parameter.copy_(torch.tensor(checkpoint.ReadDoubles()).reshape(parameter.shape));
    }

    private sealed record Layer(Tensor Matrix, Tensor Bias)
    {
        public Tensor Apply(Tensor input) => input.MatMul(Matrix) + Bias;
    }
}
