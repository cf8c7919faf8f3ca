using TorchSharp;

namespace Ergodic.Training;

/// <summary>All that the rest of a path needs to know of its first periods.</summary>
/// <param name="Count">How many periods those are.</param>
/// <param name="Records">Their records, of shape [paths, periods, record].</param>
/// <param name="States">The states after them.</param>
internal sealed record SettledPeriods(int Count, torch.Tensor Records, torch.Tensor[] States);
