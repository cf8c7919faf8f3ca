using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A statistic of a state or an output under the stationary distribution. Simulations give it too.</summary>
public sealed record StationaryMoment(string Name, MomentKind Kind, string Of)
{
    /// <summary>
    /// Under `--estimate` with `--preset paper`, the weight in the loss of its squared gap from a target that has no
    /// standard error. By default it is one over the target's square.
    /// </summary>
    public double? Weight { get; init; }
}

/// <summary>
/// Firms with two states: the first only drifts, and the second diffuses between reflecting walls. They exit where
/// <see cref="Local.Stay"/> is not positive.
/// </summary>
/// <param name="EntryEnds">The first state's value above which none enter. It gets an edge of the grid.</param>
/// <param name="IsNeural">Whether a second network solves the forward equation, in place of finite volumes.</param>
public sealed record Industry(double EntryEnds, bool IsNeural = false)
{
    /// <summary>The weights, in the loss, of that network's equation and of its condition at the walls.</summary>
    public (double Forward, double Wall) Weights { get; init; } = (1, 1);
}
