using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The stationary density of one state between reflecting ends. With no flux, the forward equation integrates to
/// f = exp(∫ 2 drift / variance) / variance, which the trapezoid rule gives on the model's own spacing of points.
/// </summary>
internal sealed class Diffusion
{
    private const int Nodes = 1024;

    private readonly PinnExpressions solved;
    private readonly Tensor nodes, exponent, cumulative, total;

    public Diffusion(PinnExpressions solved)
    {
        this.solved = solved;
        Tensor u = Vector([.. Enumerable.Range(0, Nodes).Select(i => i / (Nodes - 1.0))]).Alias();
        nodes = solved.Model.Place(solved.Trial, [u])[0];
        Tensor width = nodes.Derivative(u) / (Nodes - 1);
        Forward motion = solved.At([nodes]).Motion[0];
        exponent = Integral(2 * motion.Drift / Square(motion.Volatility) * width);
        exponent -= exponent.Largest();

        Tensor heights = Exp(exponent) / Square(motion.Volatility) * width;
        cumulative = Integral(heights);
        total = cumulative[^1];
        Masses = new([nodes], heights * Vector([0.5, .. Enumerable.Repeat(1.0, Nodes - 2), 0.5]) / total);
    }

    public PointMasses Masses { get; }

    public Port[] At(Tensor x)
    {
        Tensor place = Lookup.Position(nodes, x), variance = Square(solved.At([x]).Motion[0].Volatility);
        return
        [
            new("density",
                Where(x > nodes[^1] + 1e-4 * (nodes[^1] - nodes[0]), 0, Exp(exponent.Interpolate(place)) / variance / total),
                "", "the stationary density"),
            new("cdf", cumulative.Interpolate(place) / total, "", "the stationary chance of a state up to this one"),
        ];
    }

    private static Tensor Integral(Tensor heights) => heights.RunningSums() - (heights + heights[0]) / 2;
}
