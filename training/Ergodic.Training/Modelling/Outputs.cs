using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>The motion of a state: dX = Drift dt + Volatility dW + Jumps dN.</summary>
/// <param name="Drift">Its drift between jumps.</param>
/// <param name="Volatility">Its exposure to each Brownian shock, with the shocks on the last axis.</param>
/// <param name="Jumps">Its change at each kind of jump, with the kinds on the last axis.</param>
public sealed record Forward(Tensor Drift, Tensor Volatility, Tensor? Jumps = null);

/// <summary>What a model reports at a point, whichever solver it has.</summary>
public abstract record Outputs
{
    /// <summary>Controls, for policy.onnx. A simulation records them.</summary>
    public IReadOnlyList<Port> Policy { get; init; } = [];

    /// <summary>Values and prices, for value.onnx. A simulation records them.</summary>
    public IReadOnlyList<Port> Value { get; init; } = [];

    /// <summary>Exposures, for volatility.onnx.</summary>
    public IReadOnlyList<Port> Volatility { get; init; } = [];

    /// <summary>Numbers that bound the domain, besides the states' own ranges.</summary>
    public IReadOnlyList<(Port Port, double Low, double High)> Domain { get; init; } = [];

    /// <summary>The model's own lines of the certificate.</summary>
    public IReadOnlyList<Requirement> Checks { get; init; } = [];

    /// <summary>The trained domain: the ranges of some states, and then <see cref="Domain"/>.</summary>
    internal Dictionary<string, Bounds> DomainWith(IEnumerable<State> states) => states
        .Select(state => (state.Name, state.Bounds))
        .Concat(Domain.Select(bound => (bound.Port.Name, new Bounds(new(bound.Low), new(bound.High)))))
        .ToDictionary();
}
