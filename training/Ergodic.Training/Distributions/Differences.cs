using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// Finite differences on uneven nodes, as matrices that act on a table from the right. A stencil for even spacing is
/// applied to the function and to the nodes alike, and their ratio is the derivative, by the chain rule in the index.
/// </summary>
internal sealed class Differences
{
    // Six times the derivative of the cubic through four evenly spaced nodes, at each of them.
    private static readonly double[][] Stencils = [[-11, 18, -9, 2], [-2, -3, 6, -1], [1, -6, 3, 2], [-2, 9, -18, 11]];

    private readonly double[] nodes;

    public Differences(double[] nodes)
    {
        this.nodes = nodes;
        double[][] forward = [.. nodes.Select((_, i) => Weights(i, nodesBelow: 1))];
        double[][] backward = [.. nodes.Select((_, i) => Weights(i, nodesBelow: 2))];
        double CentralWeight(int at, int of) => (forward[at][of] + backward[at][of]) / 2;

        Forward = AsMatrix((at, of) => forward[at][of]);
        Backward = AsMatrix((at, of) => backward[at][of]);
        Central = AsMatrix(CentralWeight);

        // f_xx = (second difference of f - f_x × that of x) / (dx/di)². Each end takes its neighbour's.
        Second = AsMatrix((at, of) =>
        {
            int i = Math.Clamp(at, 1, nodes.Length - 2);
            double ofFunction = of == i ? -2 : Math.Abs(of - i) == 1 ? 1 : 0;
            double ofNodes = nodes[i + 1] - 2 * nodes[i] + nodes[i - 1];
            double spacing = (nodes[i + 1] - nodes[i - 1]) / 2;
            return (ofFunction - CentralWeight(i, of) * ofNodes) / (spacing * spacing);
        });
    }

    /// <summary>Of third order, and upwind for a state that rises.</summary>
    public Tensor Forward { get; }

    /// <summary>The same for a state that falls.</summary>
    public Tensor Backward { get; }

    /// <summary>The mean of those two.</summary>
    public Tensor Central { get; }

    public Tensor Second { get; }

    // Each node's weight in the derivative at one. The first has only its neighbour, since dx/di may vanish there.
    private double[] Weights(int at, int nodesBelow)
    {
        int first = Math.Clamp(at - nodesBelow, 0, nodes.Length - 4);
        double[] stencil = at == 0 ? [-1, 1] : Stencils[at - first];
        double spacing = stencil.Select((weight, k) => weight * nodes[first + k]).Sum();
        var weights = new double[nodes.Length];
        for (int k = 0; k < stencil.Length; k++) weights[first + k] = stencil[k] / spacing;
        return weights;
    }

    private Tensor AsMatrix(Func<int, int, double> weight) =>
        Tensor.Matrix(nodes.Length, nodes.Length, (of, at) => weight(at, of));
}
