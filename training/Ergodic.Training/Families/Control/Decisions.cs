namespace Ergodic.Training;

/// <summary>All that the solver optimises over.</summary>
/// <param name="KnotWeights">The policy network's weights at each knot.</param>
/// <param name="Chosen">The weights behind the numbers that are chosen once, before the first period.</param>
internal sealed record Decisions(double[][] KnotWeights, double[] Chosen)
{
    /// <summary>The weights of a block as one vector: each knot's in turn, and then any chosen numbers.</summary>
    public double[] Flatten(KnotBlock block) =>
        [.. block.Knots.SelectMany(knot => KnotWeights[knot]), .. block.HasChosen ? Chosen : []];

    /// <summary>A copy with other weights in one block, given in the order of <see cref="Flatten"/>.</summary>
    public Decisions With(KnotBlock block, double[] weights)
    {
        double[][] knotWeights = [.. KnotWeights];
        int start = 0;
        foreach (int knot in block.Knots)
        {
            int end = start + KnotWeights[knot].Length;
            knotWeights[knot] = weights[start..end];
            start = end;
        }
        return new(knotWeights, block.HasChosen ? weights[start..] : Chosen);
    }
}
