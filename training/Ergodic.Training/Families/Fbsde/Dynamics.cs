using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>The driver h of a backward variable, and how to judge the residual of its equation.</summary>
/// <param name="Value">h.</param>
/// <param name="ErrorUnit">What turns the residual, a rate, into the error that it causes. Training weights by it too.</param>
/// <param name="Error">That error, in economic terms.</param>
/// <param name="Limit">The most that the certificate allows of its root mean square. The largest may be ten times that.</param>
public sealed record Driver(Tensor Value, Tensor ErrorUnit, string Error, double Limit);

/// <summary>All that an <see cref="FbsdeModel"/> says at one point.</summary>
/// <param name="States">One for each state, in order.</param>
/// <param name="Drivers">One for each backward variable, in order.</param>
public sealed record Dynamics(IReadOnlyList<Forward> States, IReadOnlyList<Driver> Drivers) : Outputs
{
    /// <summary>The rate of each kind of jump.</summary>
    public Tensor Intensities { get; init; } = 0;
}
