using System.Collections.Concurrent;
using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Nodes for the agents' continuous state, as a smooth function of their index. Functions are differenced and
/// interpolated in the index, where a well-chosen grid makes them smooth even if they go like a root in the state.
/// </summary>
public sealed class Grid
{
    private const int FewestNodes = 4;

    // The grid as declared, and as the solver has refined it.
    private readonly ConcurrentDictionary<Discretisation, NodeMap> maps = [];
    private readonly Func<int, NodeMap> withCount;
    private readonly int declaredCount;

    private Grid(double lowest, double highest, int count, Func<int, NodeMap> withCount)
    {
        if (!(lowest < highest) || count < FewestNodes)
        {
            throw new ArgumentException(
                $"A grid needs lowest < highest and {FewestNodes} nodes or more, "
                + $"not {count} from {lowest} to {highest}.");
        }
        (declaredCount, this.withCount) = (count, withCount);
    }

    public double[] Nodes => Current.Nodes;

    public int Count => Nodes.Length;

    /// <summary>The nodes, of shape [1, nodes].</summary>
    public Tensor Points => Constant(Nodes, 1, Count);

    /// <summary>The length that each node stands for, of shape [1, nodes]. A density times this is a mass.</summary>
    public Tensor Widths =>
        Matrix(1, Count, (_, i) => (Nodes[Math.Min(i + 1, Count - 1)] - Nodes[Math.Max(i - 1, 0)]) / 2);

    internal Differences Differences => Current.Differences;

    private NodeMap Current => maps.GetOrAdd(Discretisation.Current, chosen =>
    {
        NodeMap refined = withCount(((declaredCount - 1) << chosen.Refinement) + 1);
        return chosen.CrowdsWalls ? refined.CrowdedAtWalls(chosen.Refinement) : refined;
    });

    /// <summary>
    /// A grid above a borrowing limit that suits most models: a unit of 1% of its span, and 80 nodes.
    /// </summary>
    public static Grid AboveLimit(double lowest, double highest) =>
        AboveLimit(lowest, unit: (highest - lowest) / 100, highest, count: 80);

    /// <summary>
    /// Nodes at lowest + unit × (cosh(κ i) - 1): quadratic near a borrowing limit, where consumption grows like a
    /// square root, and geometric from about one unit above it.
    /// </summary>
    public static Grid AboveLimit(double lowest, double unit, double highest, int count) =>
        new(lowest, highest, count, nodes => NodeMap.AboveLimit(lowest, unit, highest, nodes));

    /// <summary>Nodes that are evenly spaced within about a width of a centre, and geometrically beyond it.</summary>
    public static Grid Around(double centre, double width, double lowest, double highest, int count) =>
        new(lowest, highest, count, nodes => NodeMap.Around(centre, width, lowest, highest, nodes));

    /// <summary>
    /// For each node, the total of some masses below it. They are read as samples of a smooth density, and the total is
    /// of fourth order where nodes crowd.
    /// </summary>
    public Tensor Below(Tensor masses) => masses.MatMul(Matrix(Count, Count, ShareBelow));

    /// <summary>For each node, the total of some masses above it.</summary>
    public Tensor Above(Tensor masses) => masses.MatMul(Matrix(Count, Count, (from, to) => 1 - ShareBelow(from, to)));

    /// <summary>The nearest point of the grid's span.</summary>
    internal Tensor Clamp(Tensor x) => Clip(x, Nodes[0], Nodes[^1]);

    /// <summary>The node at or below each point, which must lie in the grid's span. It is never the last.</summary>
    internal Tensor Cell(Tensor x) => Clip(Floor(Current.Index(x)), 0, Count - 2);

    /// <summary>The first of the four nodes nearest to each point, which must lie in the grid's span.</summary>
    internal Tensor Window(Tensor x) => Clip(Floor(Current.Index(x)) - 1, 0, Count - 4);

    /// <summary>A table at one agent's state and type: cubic between nodes, and linear above the last.</summary>
    internal Tensor Interpolate(Tensor table, Tensor state, Tensor type)
    {
        (Tensor first, Tensor[] cubic) = LagrangeWeights(Clamp(state));
        Tensor cellsBeyond = Max(state - Nodes[^1], 0) / (Nodes[^1] - Nodes[^2]);
        Tensor weights = Stack(cubic) + cellsBeyond * Vector(0, 0, -1, 1);

        Tensor row = Clip(Floor(type + 0.5), 0, table.Shape[0] - 1);
        Tensor values = table.Reshape(table.Size).Take(row * Count + first + Vector(0, 1, 2, 3));
        return (weights * values).Sum();
    }

    /// <summary>Each row of a table at points of its own, as many as there are nodes.</summary>
    internal Tensor Resample(Tensor table, Tensor points)
    {
        // The index has no derivative at a borrowing limit, so points are kept just above it.
        double lowest = Nodes[0] + 1e-12 * (Nodes[^1] - Nodes[0]);
        (Tensor first, Tensor[] weights) = LagrangeWeights(Clip(points, lowest, Nodes[^1]));
        Tensor sum = 0;
        foreach ((int k, Tensor weight) in weights.Index()) sum += weight * table.Take(first + k);
        return sum;
    }

    // The weights of cubic interpolation in the index, on the four nodes from the first on.
    private (Tensor First, Tensor[] Weights) LagrangeWeights(Tensor x)
    {
        Tensor first = Window(x);
        Tensor t = Current.Index(x) - first;
        Tensor[] weights =
        [
            (1 - t) * (t - 2) * (t - 3) / 6,
            t * (t - 2) * (t - 3) / 2,
            t * (1 - t) * (t - 3) / 2,
            t * (t - 1) * (t - 2) / 6,
        ];
        return (first, weights);
    }

    // The trapezoid rule. Its Euler-Maclaurin correction looks one node too far, which is safe only where nodes are
    // close.
    private double ShareBelow(int from, int to) => (from - to) switch
    {
        0 => 0.5,
        -1 or 1 when Math.Abs(Nodes[from] - Nodes[to]) < 2 * Current.Closest => from < to ? 25.0 / 24 : -1.0 / 24,
        _ => from < to ? 1 : 0,
    };
}
