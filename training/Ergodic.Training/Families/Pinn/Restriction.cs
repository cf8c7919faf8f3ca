using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// A residual that should be zero: a differential equation, a boundary condition or an integral condition, imposed by a
/// term in the loss. A condition that is built into the trial function needs none.
/// </summary>
/// <param name="Name">Its name in the log and the certificate.</param>
/// <param name="Residual">In units that mean something, since the certificate reports it.</param>
/// <param name="Limit">The certificate's limit on its root mean square. An aid to training has none.</param>
/// <param name="Description">What it measures.</param>
public sealed record Restriction(string Name, Tensor Residual, double? Limit = null, string Description = "")
{
    /// <summary>For a boundary condition, the state that is fixed on that boundary, and its value there.</summary>
    public (State State, Tensor Value)? Boundary { get; init; }

    /// <summary>For any other boundary, such as a corner, what moves a point of the domain onto it.</summary>
    public Func<Tensor[], Tensor[]>? On { get; init; }

    /// <summary>Its weight in the loss, after the terms are balanced. With Adam alone they are not.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>Whether it trains the network of a <see cref="NeuralDensity"/>, and none of the model's own.</summary>
    internal bool TrainsDensity { get; init; }

    /// <summary>Whether it belongs to no one point.</summary>
    internal bool IsOfTheWhole { get; init; }

    internal bool IsOnBoundary => Boundary is not null || On is not null;

    /// <summary>
    /// The complementarity condition min(a, b) = 0, by the Fischer-Burmeister function. Unlike the minimum, that
    /// responds to both arguments. A tiny constant keeps its derivative finite where both are zero.
    /// </summary>
    public static Tensor Complementary(Tensor a, Tensor b) => a + b - Tensor.Sqrt(a * a + b * b + 1e-30);

    /// <summary>
    /// A residual as the certificate counts it: the root of Huber's loss. A spike, as at a kink, adds to the error in
    /// proportion to its area and not to its square. So beyond twice the limit an interior residual counts linearly.
    /// </summary>
    internal Tensor Counted(Tensor residual)
    {
        if (IsOnBoundary || IsOfTheWhole || Limit is not (> 0 and double limit)) return residual;
        Tensor size = Tensor.Abs(residual);
        Tensor capped = Tensor.Min(size, 2 * limit);
        return Tensor.Sqrt(capped * (2 * size - capped));
    }

    /// <summary>A point of the domain, moved onto the boundary.</summary>
    internal Tensor[] OntoBoundary(IReadOnlyList<State> states, Tensor[] x)
    {
        if (On is not null) x = On(x);
        if (Boundary is not var (state, value)) return x;
        Named<Tensor> moved = states.Read(x).With(state, value);
        return [.. moved.For(states, "boundary").Values];
    }
}
