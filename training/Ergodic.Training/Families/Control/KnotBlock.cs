namespace Ergodic.Training;

/// <summary>Consecutive knots of the policy network, whose weights are updated together.</summary>
/// <param name="First">The first knot.</param>
/// <param name="End">The knot after the last.</param>
internal sealed record KnotBlock(int First, int End)
{
    public IEnumerable<int> Knots => Enumerable.Range(First, End - First);

    /// <summary>The block that holds the first period also holds the numbers chosen before it.</summary>
    public bool HasChosen => First == 0;

    /// <summary>Splits all the knots into blocks of about equal size, and lists those from last to first.</summary>
    public static IEnumerable<KnotBlock> BackwardSweep(int knots, int mostBlocks)
    {
        int blocks = Math.Min(mostBlocks, knots);
        return Enumerable.Range(0, blocks).Reverse()
            .Select(i => new KnotBlock(i * knots / blocks, (i + 1) * knots / blocks));
    }
}
