using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Stationary differential equations in a few scalar states, solved by physics-informed neural networks (Fan et al.
/// 2025, section 2). Write every formula entry by entry: the states may be one point or a whole array of quadrature
/// nodes. An array of states is in the order of <see cref="States"/>. Read one by name with
/// <c>States.Read(x)[Cash]</c>, and make one with <c>States.From(new() { [Cash] = ... })</c>.
/// </summary>
public abstract record PinnModel : Model
{
    public abstract IReadOnlyList<State> States { get; }

    /// <summary>Each <see cref="UnknownNumber"/> to solve for.</summary>
    public virtual IReadOnlyList<(string Name, double Guess)> Scalars => [];

    /// <summary>The names of the Brownian shocks.</summary>
    public virtual IReadOnlyList<string> Shocks => ["W"];

    /// <summary>The default step of a simulation, in years.</summary>
    public virtual double Step => 0.01;

    /// <summary>If the states are those of firms that enter and exit, and not of the economy.</summary>
    public virtual Industry? Industry => null;

    /// <summary>Statistics of the stationary distribution, as results. They need one state or an industry.</summary>
    public virtual IReadOnlyList<StationaryMoment> Moments => [];

    /// <summary>The variant that `--preset paper` solves, such as one with the paper's own trial functions.</summary>
    public virtual PinnModel AsInThePaper => this;

    /// <summary>The count of uniform numbers that <see cref="Place"/> takes.</summary>
    public virtual int Uniforms => States.Count;

    /// <summary>In an industry, the state that only drifts. The solver calls it x.</summary>
    internal State DriftingState => States[0];

    /// <summary>In an industry, the state that diffuses. The solver calls it z.</summary>
    internal State DiffusingState => States[1];

    /// <summary>The states' motions, the residuals and the outputs of a trial solution, at the states x.</summary>
    public abstract Local Equations(Trial trial, Tensor[] x);

    /// <summary>Integral conditions and results, which belong to no one point.</summary>
    public virtual Aggregates Aggregates(Trial trial) => new();

    /// <summary>The solver's options at each preset.</summary>
    public virtual PinnRecipe Recipe(Preset preset) => PinnRecipe.For(preset);

    /// <summary>
    /// The collocation map, which takes uniform numbers to the states at which the equations are imposed. It should
    /// cover the domain, densely where the solution is hard to fit. With one state it must increase.
    /// </summary>
    public virtual Tensor[] Place(Trial trial, Tensor[] u) =>
        [.. States.Zip(u, (state, share) => state.Low + (state.High - state.Low) * share)];

    /// <summary>The states at which a bundle is evaluated, or a simulation starts, unless others are given.</summary>
    public virtual Tensor[] Default(Trial trial) => [.. States.Select(state => (Tensor)state.Default)];

    /// <summary>
    /// The states after a step of a simulation, given the Brownian increments. By default it is an Euler-Maruyama step,
    /// reflected at the ends of each state's range.
    /// </summary>
    public virtual Tensor[] Next(Trial trial, Tensor[] x, IReadOnlyList<Forward> motion, Tensor noise, Tensor dt)
    {
        Tensor Reflected(State state, int i)
        {
            Tensor moved = x[i] + motion[i].Drift * dt + (motion[i].Volatility * noise).Sum();
            Tensor reflected = Min(Max(moved, 2 * state.Low - moved), 2 * state.High - moved);
            return Clip(reflected, state.Low, state.High);
        }
        return [.. States.Select(Reflected)];
    }
}
