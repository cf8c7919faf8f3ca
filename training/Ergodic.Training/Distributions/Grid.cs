using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Nodes for the agents' continuous state, as a smooth function of their index. Functions are differenced and interpolated
/// in the index, where a well-chosen grid makes them smooth even if they have a root singularity in the state.
/// </summary>
public sealed class Grid
{
    private readonly Func<Tensor, Tensor> index;
    private readonly double closest;

    private Grid(double[] nodes, Func<Tensor, Tensor> index)
    {
        (Nodes, this.index, closest) = (nodes, index, nodes.Zip(nodes.Skip(1), (left, right) => right - left).Min());
        double[][] ahead = Slopes(behind: 1), behind = Slopes(behind: 2);
        double[][] central = [.. ahead.Zip(behind, (a, b) => a.Zip(b, (left, right) => (left + right) / 2).ToArray())];
        (SlopeAhead, SlopeBehind, Slope) = (AsMatrix(ahead), AsMatrix(behind), AsMatrix(central));

        // f_xx = (second difference of f - f_x × that of x) / (dx/di)², taken from the neighbour at each end.
        Curvature = Matrix(Count, Count, (from, to) =>
        {
            int i = Math.Clamp(to, 1, Count - 2);
            double second = from == i ? -2 : Math.Abs(from - i) == 1 ? 1 : 0, spacing = (nodes[i + 1] - nodes[i - 1]) / 2;
            return (second - central[i][from] * (nodes[i + 1] - 2 * nodes[i] + nodes[i - 1])) / (spacing * spacing);
        });
    }

    public double[] Nodes { get; }

    public int Count => Nodes.Length;

    /// <summary>The nodes, of shape [1, nodes].</summary>
    public Tensor Points => Constant(Nodes, 1, Count);

    /// <summary>The length that each node stands for, of shape [1, nodes]. A density times this is a mass.</summary>
    public Tensor Widths => Matrix(1, Count, (_, i) => (Nodes[Math.Min(i + 1, Count - 1)] - Nodes[Math.Max(i - 1, 0)]) / 2);

    /// <summary>
    /// Matrices that take a table to its derivatives, from the right. The first two lean upwind for a rising and a falling
    /// state.
    /// </summary>
    internal Tensor SlopeAhead { get; }

    internal Tensor SlopeBehind { get; }

    internal Tensor Slope { get; }

    internal Tensor Curvature { get; }

    /// <summary>
    /// Nodes at lowest + unit × (cosh(κ i) - 1): quadratic near a borrowing limit, where consumption grows like a square root,
    /// and geometric from about one unit above it.
    /// </summary>
    public static Grid AboveLimit(double lowest, double unit, double highest, int count)
    {
        double kappa = Math.Acosh(1 + (highest - lowest) / unit) / (count - 1);
        return new([.. Enumerable.Range(0, count).Select(i => lowest + unit * (Math.Cosh(kappa * i) - 1))], x =>
        {
            Tensor above = (x - lowest) * (1 / unit);
            return Log(1 + above + Sqrt(above * (above + 2))) * (1 / kappa);
        });
    }

    /// <summary>Nodes that are evenly spaced within about a width of a centre, and geometrically spaced beyond it.</summary>
    public static Grid Around(double centre, double width, double lowest, double highest, int count)
    {
        double first = Math.Asinh((lowest - centre) / width);
        double kappa = (Math.Asinh((highest - centre) / width) - first) / (count - 1);
        IEnumerable<double> interior = Enumerable.Range(1, count - 2).Select(i => centre + width * Math.Sinh(first + kappa * i));
        return new([lowest, .. interior, highest], x =>
        {
            Tensor distance = (x - centre) * (1 / width);
            return (Log(distance + Sqrt(distance * distance + 1)) - first) * (1 / kappa);
        });
    }

    /// <summary>
    /// For each node, the total of some masses below it, to fourth order where nodes crowd. They are read as samples of a
    /// smooth density.
    /// </summary>
    public Tensor Below(Tensor masses) => masses.MatMul(Matrix(Count, Count, Share));

    /// <summary>For each node, the total of some masses above it.</summary>
    public Tensor Above(Tensor masses) => masses.MatMul(Matrix(Count, Count, (from, to) => 1 - Share(from, to)));

    /// <summary>The nearest point of the grid's span.</summary>
    internal Tensor Clamp(Tensor x) => Clip(x, Nodes[0], Nodes[^1]);

    /// <summary>The first of the four nodes nearest to each point, which must lie in the grid's span.</summary>
    internal Tensor Window(Tensor x) => Clip(Floor(index(x)) - 1, 0, Count - 4);

    /// <summary>
    /// A table of shape [types, nodes] at one agent's state and type: cubic between nodes, and linear above the last.
    /// </summary>
    internal Tensor Interpolate(Tensor table, Tensor state, Tensor type)
    {
        (Tensor first, Tensor[] cubic) = Cubic(Clamp(state));
        Tensor weights = Stack(cubic);
        weights += Max(state - Nodes[^1], 0) / (Nodes[^1] - Nodes[^2]) * Vector(0, 0, -1, 1);
        Tensor row = Clip(Floor(type + 0.5), 0, table.Shape[0] - 1);
        return (weights * table.Reshape(table.Size).Take(row * Count + first + Vector(0, 1, 2, 3))).Sum();
    }

    /// <summary>Each row of a table at points of its own, as many as there are nodes.</summary>
    internal Tensor Resample(Tensor table, Tensor points)
    {
        // The index has no slope at a borrowing limit, so points are kept a hair above it.
        (Tensor first, Tensor[] cubic) = Cubic(Clip(points, Nodes[0] + 1e-12 * (Nodes[^1] - Nodes[0]), Nodes[^1]));
        return cubic.Index().Aggregate((Tensor)0, (sum, weight) => sum + weight.Item * table.Take(first + weight.Index));
    }

    private (Tensor First, Tensor[] Weights) Cubic(Tensor x)
    {
        Tensor first = Window(x), t = index(x) - first;
        return (
            first,
            [(1 - t) * (t - 2) * (t - 3) / 6, t * (t - 2) * (t - 3) / 2, t * (1 - t) * (t - 3) / 2, t * (t - 1) * (t - 2) / 6]);
    }

    // The derivative of the cubic through four nodes, over the same stencil applied to the nodes. The first node has only
    // its neighbour, since the grid's own slope may vanish there.
    private double[][] Slopes(int behind) => [.. Enumerable.Range(0, Count).Select(i =>
    {
        double[][] stencils = [[-11, 18, -9, 2], [-2, -3, 6, -1], [1, -6, 3, 2], [-2, 9, -18, 11]];
        int first = Math.Clamp(i - behind, 0, Count - 4);
        double[] stencil = i == 0 ? [-1, 1] : stencils[i - first], row = new double[Count];
        double spacing = stencil.Select((weight, k) => weight * Nodes[first + k]).Sum();
        for (int k = 0; k < stencil.Length; k++) row[first + k] = stencil[k] / spacing;
        return row;
    })];

    // The trapezoid rule. Its Euler-Maclaurin correction looks one node too far, which is safe only where nodes are close.
    private double Share(int from, int to) => (from - to) switch
    {
        0 => 0.5,
        -1 or 1 when Math.Abs(Nodes[from] - Nodes[to]) < 2 * closest => from < to ? 25.0 / 24 : -1.0 / 24,
        _ => from < to ? 1 : 0,
    };

    private Tensor AsMatrix(double[][] rows) => Matrix(Count, Count, (from, to) => rows[to][from]);
}
