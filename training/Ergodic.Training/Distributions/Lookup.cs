using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Searching and drawing from tables inside a graph, which has no loops.</summary>
internal static class Lookup
{
    /// <summary>Where a number lies among increasing nodes: 2.5 is midway between the third and the fourth.</summary>
    public static Tensor Position(Tensor nodes, Tensor x)
    {
        Tensor left = nodes.Slice(0, ..^1), right = nodes.Slice(0, 1..);
        Tensor shareBelowX = Clip((x - left) / (right - left), 0, 1);
        return shareBelowX.Sum();
    }

    /// <summary>
    /// The index of an entry drawn in proportion to some masses, by Walker's alias method. One uniform number picks one
    /// of as many equal bins as there are entries. What is left of it then picks the bin's own entry or its alias.
    /// </summary>
    public static Tensor Draw(double[] masses, Tensor uniform)
    {
        (double[] ownShares, double[] aliases) = AliasTable(masses);
        Tensor scaled = uniform * masses.Length;
        Tensor bin = Min(Floor(scaled), masses.Length - 1);
        Condition picksOwn = scaled - bin < Vector(ownShares).Take(bin);
        return Where(picksOwn, bin, Vector(aliases).Take(bin));
    }

    // Vose's construction: a bin that its own entry cannot fill is topped up from an entry that is too large.
    private static (double[] OwnShares, double[] Aliases) AliasTable(double[] masses)
    {
        double mean = masses.Average();
        double[] shares = [.. masses.Select(mass => mass / mean)];
        double[] aliases = [.. masses.Select((_, bin) => (double)bin)];
        Stack<int> small = new(Enumerable.Range(0, shares.Length).Where(bin => shares[bin] < 1));
        Stack<int> large = new(Enumerable.Range(0, shares.Length).Where(bin => shares[bin] >= 1));
        while (large.TryPeek(out int donor) && small.TryPop(out int bin))
        {
            aliases[bin] = donor;
            shares[donor] -= 1 - shares[bin];
            if (shares[donor] < 1) small.Push(large.Pop());
        }
        return (shares, aliases);
    }
}
