using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Divides the weights into those that some equations train and those that they hold fixed.</summary>
internal sealed class WeightBlock
{
    private readonly NetworkSet networks;
    private readonly Func<string, bool> trains;

    /// <param name="networks">All networks, which the model must have applied by now.</param>
    /// <param name="trains">Says whether the network of some name is trained.</param>
    public WeightBlock(NetworkSet networks, Func<string, bool> trains)
    {
        (this.networks, this.trains) = (networks, trains);
        var trained = networks.Of(trains);
        var held = networks.Of(name => !trains(name));
        TrainedSymbols = [.. trained.Select(array => array.Weight)];
        Trained = [.. trained.Select(array => array.Value)];
        HeldSymbols = [.. held.Select(array => array.Weight)];
        Held = [.. held.Select(array => array.Value)];
    }

    public Tensor[] TrainedSymbols { get; }

    public torch.Tensor[] Trained { get; }

    public Tensor[] HeldSymbols { get; }

    public torch.Tensor[] Held { get; }

    /// <summary>A flat vector of all weights, after a change to the trained ones.</summary>
    public double[] Changed(double[] weights, double[] change) => networks.Changed(weights, trains, change);
}
