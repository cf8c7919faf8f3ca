using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// A stochastic control problem over finitely many periods (Peng, Kou and Zhang 2024, section 2.1). The policy network
/// gives unconstrained numbers, of order one, and <see cref="Advance"/> turns them into feasible controls.
/// </summary>
public abstract record ControlModel : Model
{
    /// <summary>The states besides the time t.</summary>
    public abstract IReadOnlyList<PathState> States { get; }

    public abstract int Periods { get; }

    /// <summary>The count of the policy network's outputs.</summary>
    public abstract int Controls { get; }

    /// <summary>
    /// Names for those, by which <see cref="Date"/> reads them. Their sizes add up to <see cref="Controls"/>.
    /// </summary>
    public virtual IReadOnlyList<NetworkOutput> PolicyOutputs => [];

    /// <summary>Names for the value network's outputs: one for each of <see cref="Realised"/>.</summary>
    public virtual IReadOnlyList<NetworkOutput> ValueOutputs => [];

    /// <summary>The length of a period, in years.</summary>
    public virtual double Dt => 1;

    /// <summary>The last date that a simulation records by default.</summary>
    public virtual double LastDate => Periods * Dt;

    public virtual IReadOnlyList<Shock> Shocks => [new("W", ShockKind.Brownian)];

    /// <summary>The count of numbers that are chosen once, before the first period.</summary>
    public virtual int Chosen => 0;

    /// <summary>The count of the value network's outputs.</summary>
    public virtual int Fits => Math.Max(ValueOutputs.Count, 1);

    public virtual ControlLimits Limits => new();

    /// <summary>The same problem with half the period, if results are to be extrapolated to continuous time.</summary>
    public virtual ControlModel? Refined => null;

    /// <summary>The variant that `--preset paper` solves, such as one with its paper's own features.</summary>
    public virtual ControlModel AsInThePaper => this;

    /// <summary>The first states. Training gives a draw of the shocks, with which a model may spread them.</summary>
    public abstract Tensor[] Start(Tensor chosen, Tensor? draws);

    /// <summary>What the networks see: a vector whose entries each span a few units.</summary>
    public abstract Tensor Features(Tensor t, Tensor[] x);

    /// <summary>One period: the controls, the reward and the next states.</summary>
    public abstract Period Advance(Date at);

    /// <summary>
    /// What to maximise the expectation of. It may depend on the path in any way (the paper's Algorithm 2).
    /// </summary>
    public virtual Tensor Objective(History path) => path.Rewards.Sum();

    /// <summary>The unit in which gains in the objective are measured.</summary>
    public virtual Tensor Unit(History path) => 1;

    /// <summary>
    /// The regression targets of the value network: for each of its outputs, a vector over periods. By default the
    /// objective less the rewards already had. The certificate checks the first, which may not use costates.
    /// </summary>
    public virtual Tensor[] Realised(History path) =>
        [Objective(path) - path.Rewards.RunningSums() + path.Rewards];

    /// <summary>Numbers whose means over fresh paths <see cref="Results"/> reads.</summary>
    public virtual Port[] Statistics(History path) =>
        [new("objective", Objective(path), "", "the realised objective")];

    /// <summary>The numbers that the bundle reports.</summary>
    public virtual (string Name, double Value)[] Results(Findings found) =>
        [("value", found.Mean("objective")), ("value_se", found.Error("objective"))];

    public virtual ControlRecipe Recipe(Preset preset) => ControlRecipe.For(preset);
}
