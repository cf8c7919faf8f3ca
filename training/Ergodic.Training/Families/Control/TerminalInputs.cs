namespace Ergodic.Training;

/// <summary>What the objective of a whole path depends on, as symbols or as their values on a batch.</summary>
/// <param name="Chosen">The weights behind the numbers chosen before the first period.</param>
/// <param name="Records">Each period's <see cref="ControlExpressions.Record"/>.</param>
/// <param name="Parameters">The parameters that have a range.</param>
/// <param name="States">The states after the last period.</param>
internal sealed record TerminalInputs<T>(T Chosen, T Records, T[] Parameters, T[] States)
{
    /// <summary>In the order in which programs take them.</summary>
    public T[] All => [Chosen, Records, .. Parameters, .. States];
}
