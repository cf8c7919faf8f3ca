using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Stationary differential equations in a few scalar states, solved by physics-informed networks (Fan et al. 2025, section 2).
/// Write every formula entry by entry: the states may be one point or a whole array of quadrature nodes.
/// </summary>
public abstract record PinnModel : Model
{
    public abstract IReadOnlyList<State> States { get; }

    /// <summary>Positive numbers to solve for, such as a price or a free boundary, each with a guess.</summary>
    public virtual IReadOnlyList<(string Name, double Guess)> Scalars => [];

    /// <summary>The names of the Brownian shocks.</summary>
    public virtual IReadOnlyList<string> Shocks => ["W"];

    /// <summary>The default step of a simulation, in years.</summary>
    public virtual double Step => 0.01;

    /// <summary>If the states are those of firms that enter and exit, and not of the economy.</summary>
    public virtual Industry? Industry => null;

    /// <summary>Results that are statistics of the stationary distribution. They need one state, or an industry.</summary>
    public virtual IReadOnlyList<StationaryMoment> Moments => [];

    /// <summary>The model as its paper approximates it.</summary>
    /// <summary>If given, the unknown numbers stay at their guesses until the softness is below this.</summary>
    internal virtual double? HeldUntil => null;

    internal virtual PinnModel AsInThePaper => this;

    /// <summary>The count of uniform numbers that <see cref="Place"/> takes.</summary>
    public virtual int Uniforms => States.Count;

    public abstract Local Equations(Trial trial, Tensor[] x);

    /// <summary>Integral conditions and results, which belong to no one point.</summary>
    public virtual Aggregates Aggregates(Trial trial) => new();

    public virtual PinnRecipe Recipe(Preset preset) => PinnRecipe.For(preset);

    /// <summary>Maps the unit cube onto the domain, densely where points should be. With one state it must increase.</summary>
    public virtual Tensor[] Place(Trial trial, Tensor[] u) => [.. States.Zip(u, (x, share) => x.Low + (x.High - x.Low) * share)];

    public virtual Tensor[] Default(Trial trial) => [.. States.Select(state => (Tensor)state.Default)];

    /// <summary>The states after a step, given the Brownian increments. By default the ends of their ranges reflect.</summary>
    public virtual Tensor[] Next(Trial trial, Tensor[] x, IReadOnlyList<Forward> motion, Tensor noise, Tensor dt) =>
        [.. States.Select((state, i) =>
        {
            Tensor moved = x[i] + motion[i].Drift * dt + (motion[i].Volatility * noise).Sum();
            return Clip(Min(Max(moved, 2 * state.Low - moved), 2 * state.High - moved), state.Low, state.High);
        })];

    internal override ISolver CreateSolver(SolverContext context) => new Continuation(this, context);
}

/// <summary>A residual that should be zero. A hard condition needs none: build it into the function instead.</summary>
/// <param name="Name">Its name in the log and the certificate.</param>
/// <param name="Residual">In units that mean something, since the certificate reports it.</param>
/// <param name="Limit">The most that the certificate allows of its root mean square. An aid to training has none.</param>
/// <param name="Description">What it measures.</param>
public sealed record Restriction(string Name, Tensor Residual, double? Limit = null, string Description = "")
{
    /// <summary>For a boundary condition, what moves a point of the domain onto that boundary.</summary>
    public Func<Tensor[], Tensor[]>? On { get; init; }

    /// <summary>Its importance after automatic scaling, or at the paper preset its weight in the loss.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>The network that it alone decides, once the other equations are solved.</summary>
    internal string? Decides { get; init; }

    /// <summary>
    /// The variational inequality min(a, b) = 0, by Fischer and Burmeister's function, which has a slope in both.
    /// </summary>
    public static Tensor Complementary(Tensor a, Tensor b) => a + b - Sqrt(a * a + b * b + 1e-30);
}

/// <summary>All that a <see cref="PinnModel"/> says at a point.</summary>
/// <param name="Motion">One for each state, in order.</param>
/// <param name="Equations">The first sets the scale of the others.</param>
public sealed record Local(IReadOnlyList<Forward> Motion, IReadOnlyList<Restriction> Equations) : Outputs
{
    /// <summary>In an industry, a level that is positive where firms stay, and crosses zero with a slope.</summary>
    public Tensor Stay { get; init; } = 1;

    /// <summary>In an industry, the density from which entrants draw their states.</summary>
    public Tensor Entry { get; init; } = 0;
}

/// <summary>What a <see cref="PinnModel"/> says of the whole.</summary>
public sealed record Aggregates
{
    public IReadOnlyList<Restriction> Equations { get; init; } = [];

    /// <summary>Numbers for the bundle's results, besides the moments. Any of them can be a target.</summary>
    public IReadOnlyList<Port> Results { get; init; } = [];

    public IReadOnlyList<Requirement> Checks { get; init; } = [];
}

/// <summary>A statistic of a state or an output under the stationary distribution. A simulation reports it too.</summary>
public sealed record StationaryMoment(string Name, MomentKind Kind, string Of);

/// <summary>
/// Firms with two states: the first only drifts, and the second diffuses between reflecting walls. They exit where
/// <see cref="Local.Stay"/> is not positive.
/// </summary>
/// <param name="EntryEnds">The first state's value above which none enter. It gets an edge of the grid.</param>
/// <param name="IsNeural">Whether a second network solves the forward equation, in place of finite volumes.</param>
public sealed record Industry(double EntryEnds, bool IsNeural = false)
{
    /// <summary>The weights of that network's equation and of its condition at the walls.</summary>
    internal (double Forward, double Wall) Weights { get; init; } = (1, 1);
}
