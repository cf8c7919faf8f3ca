using TorchSharp.Modules;
using static TorchSharp.torch;

namespace Ergodic.Training;

/// <summary>
/// A multilayer perceptron as a Torch module. Its linear output layer sees the inputs too. Its weights start frozen.
/// </summary>
internal sealed class Perceptron : nn.Module<Tensor, Tensor>
{
    private readonly ModuleList<Linear> layers;
    private readonly Func<Tensor, Tensor> activation;

    /// <param name="shapes">The layers, of which the last gives the outputs. Each has a row for its bias.</param>
    /// <param name="activation">That of the hidden layers.</param>
    /// <param name="device">Where the weights live.</param>
    public Perceptron(KnotLayer[] shapes, Func<Tensor, Tensor> activation, Device device) : base(nameof(Perceptron))
    {
        this.activation = activation;
        layers = nn.ModuleList([.. shapes.Select(
            shape => nn.Linear(shape.Rows - 1, shape.Columns, device: device, dtype: ScalarType.Float64))]);
        RegisterComponents();
        foreach (Parameter weights in parameters()) weights.requires_grad = false;
    }

    /// <summary>All the weights as one vector, laid out as a knot's of a <see cref="KnotNetwork"/>.</summary>
    public Tensor Weights
    {
        get => cat([.. layers.SelectMany(layer => new[] { layer.bias!, layer.weight.t().flatten() })]).detach();
        set
        {
            using var withoutAutograd = no_grad();
            long start = 0;
            foreach (Linear layer in layers)
            {
                (long outputs, long inputs) = (layer.weight.size(0), layer.weight.size(1));
                Tensor matrix = value.narrow(0, start, (1 + inputs) * outputs).view(1 + inputs, outputs);
                layer.bias!.copy_(matrix[0]);
                layer.weight.copy_(matrix[1..].t());
                start += matrix.numel();
            }
        }
    }

    public override Tensor forward(Tensor input)
    {
        if (layers.Count == 1) return layers[0].call(input);
        Tensor hidden = input;
        for (int i = 0; i < layers.Count - 1; i++) hidden = activation(layers[i].call(hidden));
        return layers[^1].call(cat([input, hidden], dim: 1));
    }
}
