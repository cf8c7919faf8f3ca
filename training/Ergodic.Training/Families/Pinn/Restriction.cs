using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>A residual that should be zero. A hard condition needs none: build it into the trial function.</summary>
/// <param name="Name">Its name in the log and the certificate.</param>
/// <param name="Residual">In units that mean something, since the certificate reports it.</param>
/// <param name="Limit">The most that the certificate allows of its root mean square. An aid to training has none.</param>
/// <param name="Description">What it measures.</param>
public sealed record Restriction(string Name, Tensor Residual, double? Limit = null, string Description = "")
{
    /// <summary>For a boundary condition, the state that is fixed on that boundary, and its value there.</summary>
    public (State State, Tensor Value)? Boundary { get; init; }

    /// <summary>For any other boundary, such as a corner, what moves a point of the domain onto it.</summary>
    public Func<Tensor[], Tensor[]>? On { get; init; }

    /// <summary>Its importance after automatic scaling, or at the paper preset its weight in the loss.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>The network that it alone decides, once the other equations are solved.</summary>
    internal string? Decides { get; init; }

    internal bool IsOnBoundary => Boundary is not null || On is not null;

    /// <summary>
    /// The complementarity condition min(a, b) = 0, by Fischer and Burmeister's function, which has a derivative in both.
    /// </summary>
    public static Tensor Complementary(Tensor a, Tensor b) => a + b - Tensor.Sqrt(a * a + b * b + 1e-30);

    /// <summary>A point of the domain, moved onto the boundary.</summary>
    internal Tensor[] OntoBoundary(IReadOnlyList<State> states, Tensor[] x)
    {
        if (On is not null) x = On(x);
        return Boundary is var (state, value) ? states.From(states.Read(x).With(state, value)) : x;
    }
}
