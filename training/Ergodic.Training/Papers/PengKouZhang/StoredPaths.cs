using TorchSharp;

namespace Ergodic.Training;

/// <summary>Paths that were simulated once, so that an update can start from their states in any period.</summary>
/// <param name="Shocks">Of shape [1 + periods, paths, shocks]. The first row may spread the first states.</param>
/// <param name="States">For each period, each state on every path.</param>
/// <param name="Records">What each period adds to the objective, of shape [paths, periods, record].</param>
internal sealed record StoredPaths(torch.Tensor Shocks, torch.Tensor[][] States, torch.Tensor Records) : IDisposable
{
    public long Count => Records.size(0);

    /// <summary>Some consecutive paths, as they stand at the start of a period.</summary>
    public Minibatch From(int period, long firstPath, long paths) => new(
        period,
        Shocks.narrow(PathBatch.PathAxis, firstPath, paths),
        [.. States[period].Select(state => state.narrow(0, firstPath, paths))],
        Records.narrow(0, firstPath, paths).narrow(Rollouts.PeriodAxis, 0, period));

    public void Dispose()
    {
        foreach (torch.Tensor stored in States.SelectMany(states => states).Append(Shocks).Append(Records))
            stored.Dispose();
    }
}

/// <summary>Some paths at the start of a period, with all their shocks and the records of the periods before.</summary>
internal sealed record Minibatch(int Period, torch.Tensor Shocks, torch.Tensor[] States, torch.Tensor Records);
