using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The motion of a state: its drift between jumps, its exposures with the shocks on the last axis, and likewise its jumps.
/// </summary>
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
}
