using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>What is known in one period of a <see cref="ControlModel"/>, read by name.</summary>
public sealed partial record Date
{
    internal Date()
    {
    }

    /// <summary>The time, in years.</summary>
    public Tensor T { get; init; } = 0;

    /// <summary>All the states.</summary>
    public Named<Tensor> States { get; internal init; } = new();

    /// <summary>All the policy network's outputs, as a vector.</summary>
    public Tensor Output { get; init; } = 0;

    /// <summary>All the value network's outputs. They may be reported, but must not affect the path.</summary>
    public Tensor Fitted { get; init; } = 0;

    /// <summary>All the standard shocks that lead to the next period, as a vector.</summary>
    public Tensor Shocks { get; init; } = 0;

    /// <summary>
    /// False where gradients are taken. A jump whose chance depends on the policy must then be drawn with a fixed
    /// chance, and the rewards weighted by the likelihood ratio.
    /// </summary>
    public bool IsSimulation { get; init; }

    internal ControlModel? Model { get; init; }

    public Tensor this[PathState state] => States[state];

    /// <summary>The standard draw of one of the model's <see cref="ControlModel.Shocks"/>.</summary>
    public Tensor this[Shock shock] =>
        Model?.Shocks.Select(listed => listed.Name).ToList().IndexOf(shock.Name) is >= 0 and int position
            ? Shocks[position]
            : throw new ArgumentException($"{shock.Name} is used, but is not listed among the model's Shocks.");

    /// <summary>One of <see cref="ControlModel.PolicyOutputs"/> or <see cref="ControlModel.ValueOutputs"/>.</summary>
    public Tensor this[NetworkOutput output] =>
        Part(Output, Model?.PolicyOutputs, output) ?? Part(Fitted, Model?.ValueOutputs, output)
        ?? throw new ArgumentException(
            $"{output.Name} is used, but is not listed among the model's PolicyOutputs or ValueOutputs.");

    private static Tensor? Part(Tensor all, IReadOnlyList<NetworkOutput>? names, NetworkOutput wanted)
    {
        if (names is null || names.All(listed => listed.Name != wanted.Name)) return null;
        int listedSize = names.Sum(listed => listed.Size);
        if (listedSize != all.Size)
        {
            throw new ArgumentException(
                $"{string.Join(", ", names.Select(listed => listed.Name))} make {listedSize} numbers, but their "
                + $"network gives {all.Size}. Controls counts the PolicyOutputs' numbers, and Fits the ValueOutputs'.");
        }
        return FlatArrays.Split(names, all)[wanted];
    }
}
