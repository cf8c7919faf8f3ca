using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>One whole path of a <see cref="ControlModel"/>.</summary>
public sealed partial record History
{
    internal History()
    {
    }

    /// <summary>The numbers chosen before it.</summary>
    public Tensor Chosen { get; init; } = 0;

    /// <summary>The reward of each period.</summary>
    public Tensor Rewards { get; init; } = 0;

    /// <summary>The states after the last period.</summary>
    public Named<Tensor> Last { get; internal init; } = new();

    /// <summary>
    /// For <see cref="ControlModel.Realised"/>, the objective's derivative by each state, in each period.
    /// </summary>
    public Named<Tensor> Costate { get; internal init; } = new();

    internal Named<Tensor> NamedRecords { get; init; } = new();

    /// <summary>What each <see cref="Period"/> recorded under a label.</summary>
    public Tensor this[Label record] => NamedRecords[record];
}
