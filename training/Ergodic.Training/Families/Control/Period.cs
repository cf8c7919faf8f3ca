using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>What follows from one period's controls: the reward, and the next value of each state.</summary>
public sealed partial record Period() : Outputs
{
    /// <summary>This period's utility, discounted to the start.</summary>
    public Tensor Reward { get; init; } = null!;

    /// <summary>All the states of the next period at once, for a model whose states vary with its parameters.</summary>
    public Named<Tensor> NextStates { get; init; } = new();

    /// <summary>Numbers whose mean is zero under any policy. Their sums over a path are control variates.</summary>
    public Tensor[] Variates { get; init; } = [];

    internal Named<Tensor> NamedRecords { get; private init; } = new();

    /// <summary>A state in the next period.</summary>
    public Tensor this[PathState state]
    {
        get => NextStates[state];
        init => NextStates = NextStates.With(state, value);
    }

    /// <summary>A number to record, which the path's <see cref="History"/> then has for each period.</summary>
    public Tensor this[Label record]
    {
        get => NamedRecords[record];
        init => NamedRecords = NamedRecords.With(record, value);
    }
}
