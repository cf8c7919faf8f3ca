using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>A candidate solution of a <see cref="PinnModel"/>: its networks and its unknown numbers.</summary>
public sealed partial class Trial
{
    private readonly NetworkSet networks;
    private readonly Dictionary<string, Tensor> scalars;
    private readonly bool training;

    /// <summary>In training everything has a batch, as gradients by sample need. In export, what can be constant is.</summary>
    internal Trial(PinnModel numeric, NetworkSet networks, Tensor homotopy, bool training, double? holdUntil = null)
    {
        (this.networks, this.training, Homotopy) = (networks, training, homotopy);
        int[] layers = networks.CommonInputs.Length > 0 ? [8] : [];
        Tensor free = holdUntil is double held ? Tensor.Indicator(homotopy < held) : 1;
        scalars = numeric.Scalars.ToDictionary(
            x => x.Name, x => x.Guess * Tensor.Exp(free * networks.Apply(x.Name, Batched(Tensor.Zeros(1)), 1, layers)[0]));
    }

    /// <summary>
    /// Falls from 1 to 0 early in training. A model may use it to smooth a kink, or to steer to the right branch.
    /// </summary>
    public Tensor Homotopy { get; }

    /// <summary>In an industry, the stationary firms for one entrant a year. Training updates them between iterations.</summary>
    public PointMasses Firms { get; internal set; } = new([], 0);

    /// <summary>One of the model's <see cref="PinnModel.Scalars"/>.</summary>
    public Tensor this[UnknownNumber unknown] => this[unknown.Name];

    /// <summary>The same by its name.</summary>
    public Tensor this[string scalar] => scalars.TryGetValue(scalar, out Tensor? value)
        ? value
        : throw new ArgumentException($"{scalar} is used, but is not listed among the model's Scalars.");

    /// <summary>The named network of some features, which should each span a few units. It starts at zero.</summary>
    public Tensor Network(string name, params Tensor[] features) => Networks(name, outputs: 1, features)[0];

    /// <summary>The same with several outputs, which share their hidden layers.</summary>
    public Tensor[] Networks(string name, int outputs, params Tensor[] features)
    {
        // A feature that is a state itself has a constant derivative, which would meet the weights without a batch.
        Tensor input = Batched(Tensor.Columns(features)), all = networks.Apply(name, input * Batched(1), outputs);
        return [.. Enumerable.Range(0, outputs).Select(i => all.At(-1, i))];
    }

    private Tensor Batched(Tensor x) => x.Broadcast(x.Shape, training);
}

/// <summary>A distribution as masses at some nodes, with one vector of those for each state.</summary>
public sealed record PointMasses(Tensor[] Nodes, Tensor Masses)
{
    public Tensor Total(Tensor values) => (Masses * values).Sum();

    public Tensor Mean(Tensor values) => Total(values) / Masses.Sum();
}
