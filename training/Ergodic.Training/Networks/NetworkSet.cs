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

    internal IReadOnlyList<Tensor> Weights => [.. networks.Values.SelectMany(network => network.Weights)];

    internal IReadOnlyList<Parameter> Parameters => [.. networks.Values.SelectMany(network => network.Parameters)];

    /// <summary>What every network sees besides its own input: the parameters that have a range.</summary>
    internal Tensor[] Context { get; init; } = [];

    /// <summary>All weights as one array.</summary>
    internal double[] Values
    {
        get => [.. Parameters.SelectMany(SolverContext.Download)];
        set => Parameters.Assign(torch.tensor(value));
    }

    /// <summary>The weights of the networks with some names, as they appear in expressions and as values.</summary>
    internal (Tensor Weight, Parameter Value)[] Of(Func<string, bool> chosen) =>
        [.. networks.Where(x => chosen(x.Key)).SelectMany(x => x.Value.Weights.Zip(x.Value.Parameters))];

    /// <summary>All weights, after a change to those of the networks with some names.</summary>
    internal double[] Changed(double[] values, Func<string, bool> chosen, double[] change)
    {
        int next = 0;
        IEnumerable<bool> moves = networks.SelectMany(x => Enumerable.Repeat(chosen(x.Key), x.Value.Weights.Sum(w => w.Size)));
        return [.. values.Zip(moves, (value, moved) => moved ? value + change[next++] : value)];
    }

    /// <summary>The named network, along the last axis of an input. It starts at zero.</summary>
    public Tensor Apply(string name, Tensor input, int outputs, int[]? layers = null)
    {
        if (Context.Length > 0)
            input = Tensor.Concat(-1, input, Tensor.Stack(Context).Broadcast([.. input.Shape[..^1], Context.Length]));
        return Named(name, input, layers ?? hidden, outputs).Apply(input);
    }

    /// <summary>The last layer of a named stack of hidden layers, for other networks to share.</summary>
    internal Tensor Hidden(string name, int[] layers, Tensor input) => Named(name, input, layers, outputs: 0).Hidden(input);

    internal IReadOnlyList<(Tensor Weight, double[] Values)> Export() =>
        [.. networks.Values.SelectMany(network => network.Export())];

    internal void Save(BinaryWriter checkpoint)
    {
        foreach (Network network in networks.Values) network.Save(checkpoint);
    }

    internal void Restore(BinaryReader checkpoint)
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

/// <summary>Several arrays of weights as one vector.</summary>
internal static class WeightVectors
{
    public static torch.Tensor Flatten(this IEnumerable<torch.Tensor> parts) =>
        torch.cat([.. parts.Select(part => part.detach().reshape(-1))]);

    /// <summary>Cuts a vector into the parts' shapes. Each piece is a copy, since MKL's rounding depends on alignment.</summary>
    public static torch.Tensor[] Unflatten(this IReadOnlyList<torch.Tensor> parts, torch.Tensor vector) =>
        [.. parts.Zip(vector.split([.. parts.Select(x => x.numel())]), (part, piece) => piece.reshape(part.shape).clone())];

    public static void Assign(this IReadOnlyList<torch.Tensor> parts, torch.Tensor vector)
    {
        using var scope = torch.NewDisposeScope();
        foreach ((torch.Tensor part, torch.Tensor piece) in parts.Zip(parts.Unflatten(vector))) part.detach().copy_(piece);
    }
}
