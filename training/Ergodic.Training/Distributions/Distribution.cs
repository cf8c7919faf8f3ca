using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>How masses of shape [types, nodes] move. Mass is kept exactly.</summary>
public static class Distribution
{
    // The matrix exponential is a Taylor series over 1 / 2^Squarings of the time, squared that many times.
    private const int Squarings = 8;

    /// <summary>
    /// Sends each node's mass to a destination, shared among the four nodes nearest to it by cubic Lagrange weights.
    /// That keeps three moments, where upwind cells would add more variance than income risk does. Some masses turn
    /// slightly negative. Where that would matter, the solver has the fluxes limited.
    /// </summary>
    public static Tensor Transport(this Grid grid, Tensor masses, Tensor destinations)
    {
        Tensor cubic = CubicTransport(grid, masses, destinations);
        if (!Discretisation.Current.KeepsMassesPositive) return cubic;
        return FluxCorrected(grid, LinearTransport(grid, masses, destinations), cubic);
    }

    /// <summary>
    /// Transport with a normal spread about each destination, by three-point Gauss-Hermite quadrature. The grid's ends
    /// reflect.
    /// </summary>
    internal static Tensor Diffuse(this Grid grid, Tensor masses, Tensor destinations, Tensor spread)
    {
        Tensor offset = Math.Sqrt(3) * spread;
        Tensor points = Concat(0, destinations - offset, destinations, destinations + offset);
        Tensor reflected = Min(Max(points, 2 * grid.Nodes[0] - points), 2 * grid.Nodes[^1] - points);
        Tensor sixths = Concat(0, masses, 4 * masses, masses);
        return grid.Transport(sixths, reflected).Reshape([3, .. masses.Shape]).Sum(0) / 6;
    }

    /// <summary>
    /// The upwind finite-volume step (Huang 2023, section 4.2), with a cell around each node. The flux through an edge
    /// is the displacement there times the density of the cell that it comes from. No cell gives more than it holds.
    /// </summary>
    internal static Tensor Upwind(this Grid grid, Tensor masses, Tensor displacements)
    {
        Tensor atEdges = (displacements.Slice(1, ..^1) + displacements.Slice(1, 1..)) / 2;
        Tensor wall = Zeros(masses.Shape[0], 1);
        Tensor shareUp = Concat(1, Max(atEdges, 0), wall) / grid.Widths;
        Tensor shareDown = Concat(1, wall, Max(-atEdges, 0)) / grid.Widths;

        Tensor available = masses / Max(shareUp + shareDown, 1);
        (Tensor up, Tensor down) = (available * shareUp, available * shareDown);
        return masses - up - down + Concat(1, wall, up.Slice(1, ..^1)) + Concat(1, down.Slice(1, 1..), wall);
    }

    /// <summary>
    /// The masses after switching types with some chances, or their change at some rates, of shape [from, to, nodes or
    /// 1].
    /// </summary>
    internal static Tensor Switch(Tensor masses, Tensor transitions)
    {
        Tensor arrivals = 0;
        for (int from = 0; from < masses.Shape[0]; from++) arrivals += masses[from] * transitions[from];
        return arrivals;
    }

    /// <summary>
    /// The chances of switching within a time: the exponential of a generator [from, to, nodes or 1].
    /// </summary>
    internal static Tensor Chances(Tensor generator, Tensor time)
    {
        int types = generator.Shape[0];
        Tensor identity = Identity(types).Reshape(types, types, 1);
        if (types == 2)
        {
            Tensor totalRate = Max(generator[0][1] + generator[1][0], 1e-300);
            return identity + generator / totalRate * (1 - Exp(-totalRate * time));
        }

        Tensor small = generator * (time / (1 << Squarings));
        Tensor chances = identity + Product(small, identity + Product(small / 2, identity + small / 3));
        for (int i = 0; i < Squarings; i++) chances = Product(chances, chances);
        return chances;

        // The matrix product, node by node.
        Tensor Product(Tensor left, Tensor right) => (left.Reshape(types, types, 1, left.Shape[^1]) * right).Sum(1);
    }

    private static Tensor CubicTransport(Grid grid, Tensor masses, Tensor destinations)
    {
        (int windows, int types) = (grid.Count - 3, masses.Shape[0]);
        Tensor target = grid.Clamp(destinations);
        Tensor first = grid.Window(target);

        // The numerator of a node's weight is the product of the distances to the other three.
        Tensor Distance(int k) => target - Vector(grid.Nodes[k..(k + windows)]).Take(first);
        Tensor[] distances = [.. Enumerable.Range(0, 4).Select(Distance)];
        Tensor lower = masses * distances[0] * distances[1];
        Tensor upper = masses * distances[2] * distances[3];
        Tensor[] numerators = [upper * distances[1], upper * distances[0], lower * distances[3], lower * distances[2]];

        // Its denominator depends on the window alone, so it is applied once the masses are gathered there.
        double Denominator(int start, int k) => Enumerable.Range(start, 4).Where(node => node != start + k)
            .Aggregate(1.0, (product, node) => product * (grid.Nodes[start + k] - grid.Nodes[node]));

        Tensor moved = 0;
        for (int k = 0; k < 4; k++)
        {
            Tensor overDenominators = Matrix(1, windows, (_, start) => 1 / Denominator(start, k));
            Tensor arrivals = numerators[k].Scatter(first, windows) * overDenominators;
            Tensor[] padded = [Zeros(types, k), arrivals, Zeros(types, 3 - k)];
            moved += Concat(-1, [.. padded.Where(part => part.Size > 0)]);
        }
        return moved;
    }

    // Young's (2010) lottery between the two nearest nodes. It keeps mass and mean, and adds variance.
    private static Tensor LinearTransport(Grid grid, Tensor masses, Tensor destinations)
    {
        Tensor target = grid.Clamp(destinations).Broadcast(masses.Shape);
        Tensor cell = grid.Cell(target), nodes = Vector(grid.Nodes);
        (Tensor below, Tensor above) = (nodes.Take(cell), nodes.Take(cell + 1));
        Tensor goingUp = masses * (target - below) / (above - below);
        return (masses - goingUp).Scatter(cell, grid.Count) + goingUp.Scatter(cell + 1, grid.Count);
    }

    // Flux-corrected transport (Zalesak 1979). The cubic masses are the linear ones, after each node has drawn mass
    // from its two neighbours in the proportion that keeps the mean. Each such draw is cut to what those neighbours
    // have.
    private static Tensor FluxCorrected(Grid grid, Tensor linear, Tensor cubic)
    {
        double[] x = grid.Nodes;
        int count = x.Length;
        bool IsInterior(int node) => node > 0 && node < count - 1;
        double Taken(int by, int from) =>
            IsInterior(by) && Math.Abs(by - from) == 1 ? 1 / Math.Abs(x[by] - x[from]) : 0;

        // A draw by one node lowers the integral of the hinge function at that node, and of no other's.
        Tensor hinges = Matrix(count, count, (node, by) => IsInterior(by) ? Math.Max(x[by] - x[node], 0) : 0);
        Tensor draws = Max((linear - cubic).MatMul(hinges), 0);
        Tensor outflows = Matrix(count, count, Taken);

        Tensor available = Max(linear, 0);
        Tensor affordable = available / Max(Max(draws.MatMul(outflows), available), 1e-100);
        Tensor Neighbour(int side) => affordable.MatMul(Matrix(count, count, (node, by) => node == by + side ? 1 : 0));
        Tensor limited = draws * Min(Neighbour(-1), Neighbour(1));

        double Gained(int by) => Taken(by, by - 1) + Taken(by, by + 1);
        return linear + limited.MatMul(Matrix(count, count, (by, node) => by == node ? Gained(by) : -Taken(by, node)));
    }
}
