namespace Ergodic.Training;

/// <summary>What the first states of a path depend on, as symbols or as their values on a batch.</summary>
/// <param name="Chosen">The weights behind the numbers chosen before the first period.</param>
/// <param name="Shocks">A draw with which the model may spread the first states.</param>
/// <param name="Parameters">The parameters that have a range.</param>
internal sealed record StartInputs<T>(T Chosen, T Shocks, T[] Parameters)
{
    /// <summary>In the order in which programs take them.</summary>
    public T[] All => [Chosen, Shocks, .. Parameters];
}
