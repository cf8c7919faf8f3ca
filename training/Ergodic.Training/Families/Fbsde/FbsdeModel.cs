using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// Coupled forward and backward equations (Huang 2023, section 2), where any coefficient may depend on X, Y, Z and U:
/// dX = b dt + σ dW + γ dN, and -dY = h dt - Z dW - U (dN - λ dt).
/// </summary>
public abstract record FbsdeModel : Model
{
    // Training draws from a box this many times as wide as the domain, since Y looks ahead beyond it.
    private const double DrawnWidth = 1.5;

    /// <summary>The forward variables X.</summary>
    public abstract IReadOnlyList<State> States { get; }

    /// <summary>The backward variables Y.</summary>
    public abstract IReadOnlyList<Backward> Unknowns { get; }

    /// <summary>The names of the Brownian motions W.</summary>
    public virtual IReadOnlyList<string> Shocks => ["W"];

    /// <summary>The names of the counting processes N.</summary>
    public virtual IReadOnlyList<string> Jumps => [];

    /// <summary>
    /// The state that is the time left, if the horizon is finite. <see cref="Ansatz"/> must then give the terminal
    /// value.
    /// </summary>
    public virtual State? Clock => null;

    /// <summary>The default step of a simulation, in years.</summary>
    public virtual double Step => 0.05;

    /// <summary>The state that each entry of X belongs to.</summary>
    internal State[] StatesByEntry => [.. States.SelectMany(state => Enumerable.Repeat(state, state.Size))];

    internal Shock[] AllShocks =>
    [
        .. Shocks.Select(name => new Shock(name, ShockKind.Brownian)),
        .. Jumps.Select(name => new Shock(name, ShockKind.Jump)),
    ];

    public abstract Dynamics Equations(Point at);

    public virtual FbsdeRecipe Recipe(Preset preset) => FbsdeRecipe.For(preset);

    /// <summary>What networks see. By default, each state scaled to run from -1 to 1 over its range.</summary>
    public virtual Tensor Features(Point at)
    {
        Tensor Scaled(State state) => (at[state] - state.Middle) / (state.High - state.Middle);
        return Tensor.Concat(0, [.. States.Select(state => Scaled(state).Reshape(state.Size))]);
    }

    /// <summary>Each unknown as a function of the states. By default, its guess plus a multiple of a network.</summary>
    public virtual Tensor[] Ansatz(Point at, NetworkSet networks)
    {
        Tensor inputs = Tensor.Concat(0, [Features(at), .. networks.DerivedFeatures(at.X)]);
        return [.. Unknowns.Select(y => y.Guess + y.Scale * networks.Apply(y.Name, inputs, y.Size).Reshape(y.Shape))];
    }

    /// <summary>A state to train on. By default it is uniform on a box half as wide again as the domain.</summary>
    public virtual Tensor[] Draw(Draws draws)
    {
        Tensor Drawn(State x) => x.Middle + (x.High - x.Low) * DrawnWidth * (draws.Uniforms(x.Size) - 0.5);
        return [.. States.Select(state => Drawn(state).Reshape(state.Shape))];
    }

    /// <summary>Puts the states after a step of a simulation back where they belong.</summary>
    public virtual Tensor[] Confine(Point now, Point next) => [.. States.Select(state => next[state])];
}

/// <summary>A backward variable Y, with a guess of it and rough sizes of its range and of its Z.</summary>
public sealed record Backward(
    string Name, string Unit, string Description, double Guess, double Scale, double ExposureScale)
    : Quantity(Name, Unit, Description);
