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

    // The grid as declared, and then with its cells halved once or more.
    private readonly ConcurrentDictionary<int, Level> levels = [];
    private readonly Func<int, Level> withCount;
    private readonly int declaredCount;

    private Grid(double lowest, double highest, int count, Func<int, Level> withCount)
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

    private Level Current =>
        levels.GetOrAdd(
            Discretisation.Current.Refinement, halvings => withCount(((declaredCount - 1) << halvings) + 1));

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
        new(lowest, highest, count, nodes => LevelAboveLimit(lowest, unit, highest, nodes));

    /// <summary>Nodes that are evenly spaced within about a width of a centre, and geometrically beyond it.</summary>
    public static Grid Around(double centre, double width, double lowest, double highest, int count) =>
        new(lowest, highest, count, nodes => LevelAround(centre, width, lowest, highest, nodes));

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

    private static Level LevelAboveLimit(double lowest, double unit, double highest, int count)
    {
        double kappa = Math.Acosh(1 + (highest - lowest) / unit) / (count - 1);
        double[] nodes = [.. Enumerable.Range(0, count).Select(i => lowest + unit * (Math.Cosh(kappa * i) - 1))];
        return new(nodes, x =>
        {
            Tensor above = (x - lowest) * (1 / unit);
            Tensor acosh = Log(1 + above + Sqrt(above * (above + 2)));
            return acosh * (1 / kappa);
        });
    }

    private static Level LevelAround(double centre, double width, double lowest, double highest, int count)
    {
        double first = Math.Asinh((lowest - centre) / width);
        double kappa = (Math.Asinh((highest - centre) / width) - first) / (count - 1);
        double Node(int i) => centre + width * Math.Sinh(first + kappa * i);
        return new([lowest, .. Enumerable.Range(1, count - 2).Select(Node), highest], x =>
        {
            Tensor distance = (x - centre) * (1 / width);
            Tensor asinh = Log(distance + Sqrt(distance * distance + 1));
            return (asinh - first) * (1 / kappa);
        });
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

    /// <summary>The nodes at one refinement, and the map from a state to its fractional index among them.</summary>
    private sealed record Level(double[] Nodes, Func<Tensor, Tensor> Index)
    {
        public double Closest { get; } = Nodes.Zip(Nodes.Skip(1), (left, right) => right - left).Min();

        public Differences Differences => field ??= new(Nodes);
    }
}
