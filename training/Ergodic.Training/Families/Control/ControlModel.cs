using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// A stochastic control problem over finitely many periods (Peng, Kou and Zhang 2024, section 2.1). The policy network gives
/// unconstrained numbers, of order one, and the model's own output layer turns them into feasible controls.
/// </summary>
public abstract record ControlModel : Model
{
    /// <summary>The states besides the time t.</summary>
    public abstract IReadOnlyList<PathState> States { get; }

    public abstract int Periods { get; }

    /// <summary>The count of the policy network's outputs.</summary>
    public abstract int Controls { get; }

    /// <summary>Names for those, by which <see cref="Date"/> reads them. Their sizes add up to <see cref="Controls"/>.</summary>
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

    /// <summary>The variant of the model that `--preset paper` solves, such as one with its paper's own features.</summary>
    public virtual ControlModel AsInThePaper => this;

    /// <summary>The first states. Training also gives a draw of the shocks, with which a model may spread them.</summary>
    public abstract Tensor[] Start(Tensor chosen, Tensor? draws);

    /// <summary>What the networks see: a vector whose entries each span a few units.</summary>
    public abstract Tensor Features(Tensor t, Tensor[] x);

    public abstract Period Advance(Date at);

    /// <summary>What to maximise the expectation of. It may depend on the path in any way (the paper's Algorithm 2).</summary>
    public virtual Tensor Objective(History path) => path.Rewards.Sum();

    /// <summary>The unit in which gains in the objective are judged.</summary>
    public virtual Tensor Unit(History path) => 1;

    /// <summary>
    /// By period, what the value network should give the expectation of. By default the objective less the rewards already had.
    /// The certificate checks the first, which may not use costates.
    /// </summary>
    public virtual Tensor[] Realised(History path) => [Objective(path) - path.Rewards.RunningSums() + path.Rewards];

    /// <summary>Numbers whose means over fresh paths <see cref="Results"/> reads.</summary>
    public virtual Port[] Statistics(History path) => [new("objective", Objective(path), "", "the realised objective")];

    public virtual (string Name, double Value)[] Results(Findings found) =>
        [("value", found.Mean("objective")), ("value_se", found.Error("objective"))];

    public virtual ControlRecipe Recipe(Preset preset) => ControlRecipe.For(preset);
}

/// <summary>A state of a <see cref="ControlModel"/>.</summary>
public sealed record PathState(string Name, string Unit, string Description) : Quantity(Name, Unit, Description)
{
    /// <summary>Whether it only keeps account along a path, so that no policy or value depends on it.</summary>
    public bool IsAccount { get; init; }
}

/// <summary>A number, or with a length a vector, that one of a <see cref="ControlModel"/>'s networks gives.</summary>
public sealed record NetworkOutput(string Name, string Description) : Quantity(Name, "", Description);

/// <summary>The most that the certificate allows.</summary>
/// <param name="Gain">Of what further optimisation could add to the objective, in the model's unit.</param>
/// <param name="FirstOrder">Of the step in the policy's outputs that the first-order conditions call for.</param>
/// <param name="Value">Of the mean gap between the value network and what is realised.</param>
public sealed record ControlLimits(double Gain = 1e-3, double FirstOrder = 0.02, double Value = 0.02);
