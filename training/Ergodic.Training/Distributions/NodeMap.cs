using Ergodic.Export;
using MathNet.Numerics.RootFinding;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>The nodes of a <see cref="Grid"/>, with the smooth map between a state and its fractional index.</summary>
/// <param name="Nodes">The state at each whole index.</param>
/// <param name="State">The state at any index.</param>
/// <param name="Index">The index of any state.</param>
internal sealed record NodeMap(double[] Nodes, Func<double, double> State, Func<Tensor, Tensor> Index)
{
    /// <summary>The shortest cell, but for those that crowd at walls.</summary>
    public double Closest { get; private init; } = Nodes.Zip(Nodes.Skip(1), (left, right) => right - left).Min();

    public Differences Differences => field ??= new(Nodes);

    public static NodeMap AboveLimit(double lowest, double unit, double highest, int count)
    {
        double kappa = Math.Acosh(1 + (highest - lowest) / unit) / (count - 1);
        double State(double i) => lowest + unit * (Math.Cosh(kappa * i) - 1);
        return new([.. Enumerable.Range(0, count).Select(i => State(i))], State, x =>
        {
            Tensor above = (x - lowest) * (1 / unit);
            Tensor acosh = Log(1 + above + Sqrt(above * (above + 2)));
            return acosh * (1 / kappa);
        });
    }

    public static NodeMap Around(double centre, double width, double lowest, double highest, int count)
    {
        double first = Math.Asinh((lowest - centre) / width);
        double kappa = (Math.Asinh((highest - centre) / width) - first) / (count - 1);
        double State(double i) => centre + width * Math.Sinh(first + kappa * i);
        return new([lowest, .. Enumerable.Range(1, count - 2).Select(i => State(i)), highest], State, x =>
        {
            Tensor distance = (x - centre) * (1 / width);
            Tensor asinh = Log(distance + Sqrt(distance * distance + 1));
            return (asinh - first) * (1 / kappa);
        });
    }

    /// <summary>
    /// With more nodes near both ends, where a drift into a reflecting wall leaves a thin boundary layer. The cells
    /// shrink geometrically towards each wall, to about a twentieth.
    /// </summary>
    /// <param name="halvings">How often this map's cells have been halved, so that the new nodes nest too.</param>
    public NodeMap CrowdedAtWalls(int halvings)
    {
        // The nodes that each wall gains lie between these distances from it, in cells.
        int added = 13 << halvings, last = Nodes.Length - 1;
        double near = 0.18 * (1 << halvings), far = 6 << halvings;

        double Gained(double cells) => Math.Asinh(cells / near) - Math.Asinh(cells / far);
        double weight = added / Gained(last);
        double NewIndex(double i) => i + added + weight * (Gained(i) + Gained(i - last));
        double OldIndex(double j) => Brent.FindRoot(i => NewIndex(i) - j, -1, last + 1, accuracy: 1e-10);
        double NewState(double j) => State(OldIndex(j));

        Tensor NewIndexOf(Tensor x)
        {
            static Tensor Both(Tensor i, int last, double scale) => Asinh(i / scale) + Asinh((i - last) / scale);
            Tensor i = Index(x);
            return i + added + weight * (Both(i, last, near) - Both(i, last, far));
        }
        double[] nodes = [Nodes[0], .. Enumerable.Range(1, last + 2 * added - 1).Select(j => NewState(j)), Nodes[^1]];
        return new(nodes, NewState, NewIndexOf) { Closest = Closest };
    }
}
