using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The motion of a state: its drift between jumps, its exposures with the shocks on the last axis, and likewise its jumps.
/// </summary>
internal sealed record Forward(Tensor Drift, Tensor Volatility, Tensor? Jumps = null);

/// <summary>The driver h of a backward variable, and how to judge the residual of its equation.</summary>
/// <param name="Value">h.</param>
/// <param name="ErrorUnit">What turns the residual, a rate, into the error that it causes. Training weights by it too.</param>
/// <param name="Error">That error, in economic terms.</param>
/// <param name="Limit">The most that the certificate allows of its root mean square. The largest may be ten times that.</param>
internal sealed record Driver(Tensor Value, Tensor ErrorUnit, string Error, double Limit);

/// <summary>All that an <see cref="FbsdeModel"/> says at one point.</summary>
/// <param name="States">One for each state, in order.</param>
/// <param name="Drivers">One for each backward variable, in order.</param>
internal sealed record Dynamics(IReadOnlyList<Forward> States, IReadOnlyList<Driver> Drivers)
{
    /// <summary>The rate of each kind of jump.</summary>
    public Tensor Intensities { get; init; } = 0;

    /// <summary>Controls, for policy.onnx. A simulation records them.</summary>
    public IReadOnlyList<Port> Policy { get; init; } = [];

    /// <summary>Prices besides the backward variables, for value.onnx. A simulation records both.</summary>
    public IReadOnlyList<Port> Value { get; init; } = [];

    /// <summary>Exposures, for volatility.onnx.</summary>
    public IReadOnlyList<Port> Volatility { get; init; } = [];

    /// <summary>Numbers that bound the domain, besides the states' own ranges.</summary>
    public IReadOnlyList<(Port Port, double Low, double High)> Domain { get; init; } = [];

    /// <summary>The model's own lines of the certificate.</summary>
    public IReadOnlyList<Requirement> Checks { get; init; } = [];
}
