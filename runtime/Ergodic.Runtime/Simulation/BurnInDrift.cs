namespace Ergodic.Runtime;

/// <summary>
/// Whether paths still move away from their start over the second half of a burn-in, in sums that add up over shards.
/// </summary>
/// <param name="Names">The observables.</param>
/// <param name="Paths">The paths that were counted.</param>
/// <param name="Sums">For each observable, the sum over paths of the growth in its distance from the start.</param>
/// <param name="Squares">The sum of the squares of that growth.</param>
/// <param name="Distances">The sum of the distances at the end.</param>
internal sealed record BurnInDrift(string[] Names, int Paths, double[] Sums, double[] Squares, double[] Distances)
{
    // The growth counts at this many standard errors, and this share of the distance.
    private const double Significant = 3.5, Large = 0.05;

    /// <summary>From one path's observables at the start, in the middle and at the end.</summary>
    public static BurnInDrift Of(string[] names, double[] start, double[] middle, double[] end)
    {
        double[] distances = [.. end.Select((value, i) => Math.Abs(value - start[i]))];
        double[] growth = [.. distances.Select((distance, i) => distance - Math.Abs(middle[i] - start[i]))];
        return new(names, Paths: 1, growth, [.. growth.Select(x => x * x)], distances);
    }

    public static BurnInDrift? Sum(IEnumerable<BurnInDrift?> parts) => parts.OfType<BurnInDrift>().Aggregate(
        (BurnInDrift?)null,
        (total, part) => total is null ? part : new(
            part.Names, total.Paths + part.Paths,
            Add(total.Sums, part.Sums), Add(total.Squares, part.Squares), Add(total.Distances, part.Distances)));

    public IEnumerable<string> Warnings()
    {
        string[] drifting =
            [.. Names.Where((_, i) => Sums[i] > Large * Distances[i] && Sums[i] > Significant * ErrorOfSum(i))];
        if (drifting.Length == 0) yield break;
        yield return $"The starts are not yet stationary: {Excerpt.List(drifting)} still moved away over the second "
            + "half of the burn-in. Lengthen --burn-in.";
    }

    private static double[] Add(double[] first, double[] second) => [.. first.Zip(second, (a, b) => a + b)];

    private double ErrorOfSum(int i) => Math.Sqrt(Math.Max(Squares[i] - Sums[i] * Sums[i] / Paths, 0));
}
