using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The stationary density of one state between reflecting ends. With no flux, the Kolmogorov forward equation
/// integrates to f ∝ exp(∫ 2 drift / variance) / variance. The trapezoid rule takes the integrals, on nodes that the
/// model's collocation map spaces.
/// </summary>
internal sealed class Diffusion
{
    public const int UsualNodes = 1024;

    // Past the last node the density is zero. A state may overshoot by this share of the domain, and still be on it.
    private const double Overshoot = 1e-4;

    private readonly PinnExpressions expressions;
    private readonly Tensor nodes, exponent, cumulative, total;

    public Diffusion(PinnExpressions expressions, int count = UsualNodes)
    {
        this.expressions = expressions;
        Tensor uniform = Vector([.. Enumerable.Range(0, count).Select(i => i / (count - 1.0))]).Alias();
        nodes = expressions.Model.Place(expressions.Trial, [uniform])[0];
        Tensor spacing = nodes.Derivative(uniform) / (count - 1);

        // The exponent is shifted so that its exponential cannot overflow.
        Forward motion = MotionAt(nodes);
        Tensor variance = Square(motion.Volatility);
        exponent = RunningTrapezoid(2 * motion.Drift / variance * spacing);
        exponent -= exponent.Largest();

        Tensor masses = Exp(exponent) / variance * spacing;
        cumulative = RunningTrapezoid(masses);
        total = cumulative[^1];
        Tensor trapezoidWeights = Vector([0.5, .. Enumerable.Repeat(1.0, count - 2), 0.5]);
        Masses = new([nodes], masses * trapezoidWeights / total);
    }

    /// <summary>The distribution, with a mass of one, for taking moments.</summary>
    public PointMasses Masses { get; }

    /// <summary>The density and the distribution function at any state.</summary>
    public Port[] At(Tensor x)
    {
        Tensor position = Lookup.Position(nodes, x);
        Tensor density = Exp(exponent.Interpolate(position)) / Square(MotionAt(x).Volatility) / total;
        Condition isBeyond = x > nodes[^1] + Overshoot * (nodes[^1] - nodes[0]);
        return
        [
            new("density", Where(isBeyond, 0, density), "", "the stationary density"),
            new("cdf", cumulative.Interpolate(position) / total, "", "the stationary chance of a state up to this one"),
        ];
    }

    // The integral from the first node to each one, given the integrand times the spacing.
    private static Tensor RunningTrapezoid(Tensor terms) => terms.RunningSums() - (terms + terms[0]) / 2;

    private Forward MotionAt(Tensor x) => expressions.At([x])[expressions.Model.States.Single()];
}
