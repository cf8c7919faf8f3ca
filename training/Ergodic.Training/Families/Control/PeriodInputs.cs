namespace Ergodic.Training;

/// <summary>What one period's reward and next states depend on, as symbols or as their values on a batch.</summary>
/// <param name="Time">The date, in years.</param>
/// <param name="Weights">The policy network's weights at that date.</param>
/// <param name="Perturbation">Added to the network's outputs. It is zero except to measure curvature.</param>
/// <param name="Shocks">The shocks that lead to the next period.</param>
/// <param name="Parameters">The parameters that have a range.</param>
/// <param name="States">The states.</param>
internal sealed record PeriodInputs<T>(T Time, T Weights, T Perturbation, T Shocks, T[] Parameters, T[] States)
{
    /// <summary>In the order in which programs take them.</summary>
    public T[] All => [Time, Weights, Perturbation, Shocks, .. Parameters, .. States];
}
