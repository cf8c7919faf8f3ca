using TorchSharp;

namespace Ergodic.Training;

/// <summary>Some paths that go through the networks together.</summary>
/// <param name="Shocks">
/// Of shape [1 + periods, paths, draws]. The first row is the start's. The draws are the model's shocks, and then a
/// uniform number for each parameter that has a range.
/// </param>
/// <param name="Settled">The first periods, if an update cannot change them and so they need not be run again.</param>
internal sealed record PathBatch(torch.Tensor Shocks, SettledPeriods? Settled = null)
{
    public const int PathAxis = 1, DrawAxis = 2;

    public long Count => Shocks.size(PathAxis);

    /// <summary>A batch of exactly so many paths: the first of these, repeated if they are too few.</summary>
    public PathBatch Resized(int paths)
    {
        torch.Tensor enough = Count >= paths ? Shocks : Shocks.repeat(1, paths, 1);
        return new(enough.narrow(PathAxis, 0, paths));
    }
}
