using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// A perceptron whose linear output layer also sees the inputs. That layer starts at zero, so training
/// starts from whatever the output is added to.
/// </summary>
internal sealed class Network
{
    private readonly List<(Tensor Weight, Tensor Bias)> layers = [];
    private readonly Func<Tensor, Tensor> activation;
    private readonly int depth;

    /// <summary>
    /// The units are SiLU unless another activation is given. With no outputs, there are only the hidden layers.
    /// </summary>
    public Network(
        int inputs, int[] hidden, int outputs, RandomKey key, torch.Device device, torch.ScalarType precision,
        Func<Tensor, Tensor>? activation = null)
    {
        this.activation = activation ?? Tensor.Silu;
        int[] widths = [inputs, .. hidden];
        for (int layer = 0; layer < hidden.Length; layer++)
            AddLayer(widths[layer], widths[layer + 1], Math.Sqrt(3.0 / widths[layer]));
        depth = hidden.Length;
        if (outputs > 0) AddLayer(hidden.LastOrDefault() + inputs, outputs, 0);

        void AddLayer(int from, int to, double reach) => layers.Add((Add([from, to], reach), Add([to], reach / 2)));

        Tensor Add(int[] shape, double reach)
        {
            Tensor weight = Tensor.Shared($"weight {Weights.Count}", shape);
            RandomKey own = key[Weights.Count];
            double[] values = [.. Enumerable.Range(0, weight.Size).Select(i => reach * (2 * own[i].Uniform - 1))];
            Weights.Add(weight);
            Parameters.Add(new(torch.tensor(values).reshape([.. shape]).to(precision, device, copy: true)));
            return weight;
        }
    }

    /// <summary>The weights as they appear in expressions.</summary>
    public List<Tensor> Weights { get; } = [];

    /// <summary>Their values, in the same order.</summary>
    public List<Parameter> Parameters { get; } = [];

    public Tensor Apply(Tensor input) => Basis(input).MatMul(layers[^1].Weight) + layers[^1].Bias;

    /// <summary>The last hidden layer.</summary>
    public Tensor Hidden(Tensor input) =>
        layers[..depth].Aggregate(input, (x, layer) => activation(x.MatMul(layer.Weight) + layer.Bias));

    /// <summary>What the output layer sees.</summary>
    public Tensor Basis(Tensor input) => depth == 0 ? input : Tensor.Concat(-1, Hidden(input), input);

    /// <summary>The weights as they stand, in float64 and outside autograd.</summary>
    public IEnumerable<torch.Tensor> Frozen() =>
        Parameters.Select(parameter => parameter.detach().to_type(torch.ScalarType.Float64));

    public IEnumerable<(Tensor Weight, double[] Values)> Export() => Weights.Zip(Parameters.Select(SolverContext.Download));

    public void Save(BinaryWriter checkpoint)
    {
        foreach (Parameter parameter in Parameters) checkpoint.WriteDoubles(SolverContext.Download(parameter));
    }

    public void Restore(BinaryReader checkpoint)
    {
        using var frozen = torch.no_grad();
        foreach (Parameter parameter in Parameters)
            parameter.copy_(torch.tensor(checkpoint.ReadDoubles()).reshape(parameter.shape));
    }
}
