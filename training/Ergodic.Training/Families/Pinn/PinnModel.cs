using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Stationary differential equations in a few scalar states, solved by physics-informed networks (Fan et al. 2025, section 2).
/// Write every formula entry by entry: the states may be one point or a whole array of quadrature nodes.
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

    /// <summary>Results that are statistics of the stationary distribution. They need one state, or an industry.</summary>
    public virtual IReadOnlyList<StationaryMoment> Moments => [];

    /// <summary>The variant of the model that `--preset paper` solves, such as one with its paper's own trial functions.</summary>
    public virtual PinnModel AsInThePaper => this;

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
}
