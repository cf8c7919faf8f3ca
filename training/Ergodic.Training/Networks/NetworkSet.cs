using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>Networks in float64 that are trained together. Each is made when it is first applied.</summary>
internal sealed class NetworkSet(int[] hidden, Func<Tensor, Tensor> activation, RandomKey key, torch.Device device)
{
    private readonly OrderedDictionary<string, Network> networks = [];

    public IReadOnlyList<Tensor> Weights => [.. networks.Values.SelectMany(network => network.Weights)];

    public IReadOnlyList<Parameter> Parameters => [.. networks.Values.SelectMany(network => network.Parameters)];

    /// <summary>The named network, along the last axis of an input. It starts at zero.</summary>
    public Tensor Apply(string name, Tensor input, int outputs) => Named(name, input, hidden, outputs).Apply(input);

    /// <summary>The last layer of a named stack of hidden layers, for other networks to share.</summary>
    public Tensor Hidden(string name, int[] layers, Tensor input) => Named(name, input, layers, outputs: 0).Hidden(input);

    public IReadOnlyList<(Tensor Weight, double[] Values)> Export() =>
        [.. networks.Values.SelectMany(network => network.Export())];

    public void Save(BinaryWriter checkpoint)
    {
        foreach (Network network in networks.Values) network.Save(checkpoint);
    }

    public void Restore(BinaryReader checkpoint)
    {
        foreach (Network network in networks.Values) network.Restore(checkpoint);
    }

    private Network Named(string name, Tensor input, int[] layers, int outputs)
    {
        if (networks.TryGetValue(name, out Network? network)) return network;
        return networks[name] =
            new(input.Shape[^1], layers, outputs, key[networks.Count], device, torch.ScalarType.Float64, activation);
    }
}
