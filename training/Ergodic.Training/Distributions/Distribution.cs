using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>How masses of shape [types, nodes] move. Mass is kept exactly.</summary>
public static class Distribution
{
    /// <summary>
    /// Sends each node's mass to a destination, shared among the four nodes nearest to it by cubic Lagrange weights. That keeps
    /// three moments, where upwind cells would add more variance than income risk does. Some masses turn slightly negative.
    /// </summary>
    public static Tensor Transport(this Grid grid, Tensor masses, Tensor destinations)
    {
        int windows = grid.Count - 3, types = masses.Shape[0];
        Tensor target = grid.Clamp(destinations), first = grid.Window(target), moved = 0;
        Tensor[] gaps = [.. Enumerable.Range(0, 4).Select(k => target - Vector(grid.Nodes[k..(k + windows)]).Take(first))];
        (Tensor lower, Tensor upper) = (masses * gaps[0] * gaps[1], masses * gaps[2] * gaps[3]);
        Tensor[] numerators = [upper * gaps[1], upper * gaps[0], lower * gaps[3], lower * gaps[2]];
        for (int k = 0; k < 4; k++)
        {
            // A weight's denominator depends on the window alone, so it is applied once the masses are gathered there.
            Tensor scale = Matrix(1, windows, (_, start) => 1 / Enumerable.Range(start, 4).Where(node => node != start + k)
                .Aggregate(1.0, (product, node) => product * (grid.Nodes[start + k] - grid.Nodes[node])));
            Tensor[] padded = [Zeros(types, k), numerators[k].Scatter(first, windows) * scale, Zeros(types, 3 - k)];
            moved += Concat(-1, [.. padded.Where(part => part.Size > 0)]);
        }
        return moved;
    }

    /// <summary>
    /// Transport with a normal spread about each destination, by the three-point rule, reflected at the grid's ends.
    /// </summary>
    internal static Tensor Diffuse(this Grid grid, Tensor masses, Tensor destinations, Tensor spread)
    {
        Tensor reach = Math.Sqrt(3) * spread, points = Concat(0, destinations - reach, destinations, destinations + reach);
        points = Min(Max(points, 2 * grid.Nodes[0] - points), 2 * grid.Nodes[^1] - points);
        return grid.Transport(Concat(0, masses, 4 * masses, masses), points).Reshape([3, .. masses.Shape]).Sum(0) / 6;
    }

    /// <summary>
    /// The masses after switching types with chances, or their change at rates, of shape [from, to, nodes or 1].
    /// </summary>
    internal static Tensor Switch(Tensor masses, Tensor transitions) =>
        Enumerable.Range(0, masses.Shape[0]).Aggregate((Tensor)0, (sum, from) => sum + masses[from] * transitions[from]);

    /// <summary>The chances of switching within a time: the exponential of a generator of shape [from, to, nodes or 1].</summary>
    internal static Tensor Chances(Tensor generator, Tensor time)
    {
        int types = generator.Shape[0];
        Tensor stay = Identity(types).Reshape(types, types, 1);
        if (types == 2)
        {
            Tensor total = Max(generator[0][1] + generator[1][0], 1e-300);
            return stay + generator / total * (1 - Exp(-total * time));
        }

        // A third-order series over 1/256 of the time, squared eight times.
        Tensor small = generator * (time / 256), chances = stay + Product(small, stay + Product(small / 2, stay + small / 3));
        for (int i = 0; i < 8; i++) chances = Product(chances, chances);
        return chances;

        Tensor Product(Tensor left, Tensor right) => (left.Reshape(types, types, 1, left.Shape[^1]) * right).Sum(1);
    }
}
