using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Searching and drawing from tables inside a graph, which has no loops.</summary>
internal static class Lookup
{
    /// <summary>Where a number lies among increasing nodes: 2.5 is midway between the third and the fourth.</summary>
    public static Tensor Position(Tensor nodes, Tensor x)
    {
        Tensor left = nodes.Slice(0, ..^1);
        return Clip((x - left) / (nodes.Slice(0, 1..) - left), 0, 1).Sum();
    }

    /// <summary>The index of an entry drawn in proportion to some masses, from one uniform number, by Walker's aliases.</summary>
    public static Tensor Draw(double[] masses, Tensor uniform)
    {
        double mean = masses.Average();
        double[] kept = [.. masses.Select(mass => mass / mean)], alias = [.. masses.Select((_, i) => (double)i)];
        Stack<int> small = new(Enumerable.Range(0, kept.Length).Where(i => kept[i] < 1));
        Stack<int> large = new(Enumerable.Range(0, kept.Length).Where(i => kept[i] >= 1));
        while (large.Count > 0 && small.TryPop(out int filled))
        {
            alias[filled] = large.Peek();
            if ((kept[large.Peek()] -= 1 - kept[filled]) < 1) small.Push(large.Pop());
        }

        Tensor scaled = uniform * masses.Length, index = Min(Floor(scaled), masses.Length - 1);
        return Where(scaled - index < Vector(kept).Take(index), index, Vector(alias).Take(index));
    }
}
