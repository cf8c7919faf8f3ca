using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>Networks in float64 that are trained together. Each is made when it is first applied.</summary>
public sealed class NetworkSet
{
    private readonly OrderedDictionary<string, Network> networks = [];
    private readonly int[] hidden;
    private readonly Func<Tensor, Tensor> activation;
    private readonly RandomKey key;
    private readonly torch.Device device;

    internal NetworkSet(int[] hidden, Func<Tensor, Tensor> activation, RandomKey key, torch.Device device) =>
        (this.hidden, this.activation, this.key, this.device) = (hidden, activation, key, device);

    /// <summary>The weights as they appear in expressions.</summary>
    internal IReadOnlyList<Tensor> Weights => [.. networks.Values.SelectMany(network => network.Weights)];

    /// <summary>Their values, in the same order.</summary>
    internal IReadOnlyList<Parameter> Parameters => [.. networks.Values.SelectMany(network => network.Parameters)];

    /// <summary>Each weight with its value.</summary>
    internal IEnumerable<(Tensor Symbol, torch.Tensor Value)> Bindings => Weights.Zip<Tensor, torch.Tensor>(Parameters);

    /// <summary>What every network sees besides its own input: the parameters that have a range.</summary>
    internal Tensor[] CommonInputs { get; init; } = [];

    /// <summary>What is done to a network's own input first, if anything.</summary>
    internal Func<Tensor, Tensor>? InputMap { get; init; }

    /// <summary>Further features of the states, which the solver adds to those of a default ansatz.</summary>
    internal Func<Tensor, IEnumerable<Tensor>> DerivedFeatures { get; init; } = _ => [];

    /// <summary>All weights as one array.</summary>
    internal double[] Values
    {
        get => [.. Parameters.SelectMany(SolverContext.Download)];
        set => Parameters.Assign(torch.tensor(value));
    }

    /// <summary>The named network, along the last axis of an input. It starts at zero.</summary>
    public Tensor Apply(string name, Tensor input, int outputs, int[]? layers = null)
    {
        if (InputMap is not null) input = InputMap(input);
        if (CommonInputs.Length > 0)
        {
            Tensor common = Tensor.Stack(CommonInputs).Broadcast([.. input.Shape[..^1], CommonInputs.Length]);
            input = Tensor.Concat(-1, input, common);
        }
        return Named(name, input, layers ?? hidden, outputs).Apply(input);
    }

    /// <summary>The last layer of a named stack of hidden layers, for other networks to share.</summary>
    internal Tensor Hidden(string name, int[] layers, Tensor input) =>
        Named(name, input, layers, outputs: 0).Hidden(input);

    /// <summary>The weights of the networks with some names, as they appear in expressions and as values.</summary>
    internal (Tensor Weight, Parameter Value)[] Of(Func<string, bool> chosen) =>
    [
        .. networks.Where(named => chosen(named.Key))
            .SelectMany(named => named.Value.Weights.Zip(named.Value.Parameters)),
    ];

    /// <summary>All weights, after a change to those of the networks with some names.</summary>
    internal double[] Changed(double[] values, Func<string, bool> chosen, double[] change)
    {
        double[] changed = [.. values];
        int start = 0, used = 0;
        foreach ((string name, Network network) in networks)
        {
            int size = network.Weights.Sum(weight => weight.Size);
            if (chosen(name))
                for (int i = 0; i < size; i++) changed[start + i] += change[used++];
            start += size;
        }
        return changed;
    }

    internal IReadOnlyList<(Tensor Weight, double[] Values)> Export() =>
        [.. networks.Values.SelectMany(network => network.Export())];

    internal void Save(CheckpointWriter checkpoint)
    {
        foreach (Network network in networks.Values) network.Save(checkpoint);
    }

    internal void Restore(CheckpointReader checkpoint)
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
