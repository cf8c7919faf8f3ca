using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// An economy of agents who have one continuous state and one of a few types, and whose distribution is an aggregate state.
/// Anything that varies across agents is a table of shape [types, nodes].
/// </summary>
public abstract record HouseholdModel : Model
{
    public abstract Agents Agents { get; }

    /// <summary>The aggregate states besides the distribution.</summary>
    public virtual IReadOnlyList<ScalarState> Scalars => [];

    /// <summary>The names of the aggregate Brownian shocks.</summary>
    public virtual IReadOnlyList<string> Shocks => ["W"];

    /// <summary>The tables to solve for. Each is a network of the aggregate state.</summary>
    public abstract IReadOnlyList<Unknown> Unknowns { get; }

    /// <summary>
    /// The same model without aggregate risk. Its steady state is the default state, and where training starts.
    /// </summary>
    public abstract HouseholdModel WithoutRisk { get; }

    /// <summary>The default step of a simulation, in years.</summary>
    public virtual double Step => 0.025;

    /// <summary>The longest step of training and of the certificate.</summary>
    public virtual double LongestStep => 4 * Step;

    /// <summary>
    /// The features that come before the summaries: each continuous scalar state, and the mean of the agents' state.
    /// </summary>
    internal int BeforeSummaries => Scalars.Count(scalar => !scalar.IsRegime) + 1;

    /// <summary>
    /// How many of the features, from the first, are not collinear, and so go to the networks with their powers.
    /// </summary>
    public virtual int Leading => BeforeSummaries;

    /// <summary>The Brownian shocks, then a jump for each regime.</summary>
    internal Shock[] AllShocks =>
    [
        .. Shocks.Select(name => new Shock(name, ShockKind.Brownian)),
        .. Scalars.Where(scalar => scalar.IsRegime).Select(regime => new Shock(regime.Name, ShockKind.Jump)),
    ];

    /// <summary>The network and the paths of the paper preset.</summary>
    internal virtual PaperRecipe Paper => PaperRecipe.Usual;

    public virtual HouseholdRecipe Recipe(Preset preset) => preset == Preset.Quick ? new(Rounds: 30, FitSteps: 300) : new();

    /// <summary>A rough steady state, given the nodes.</summary>
    public abstract Guess Guess(Tensor state);

    /// <summary>Smooth functions of the agents' state. The networks see their integrals, and the state's own mean.</summary>
    public abstract IEnumerable<Tensor> Summaries(Tensor state);

    /// <summary>
    /// Makes of the features (scalar states, mean, integrals) as many numbers that are easier to learn from, in that order.
    /// </summary>
    public virtual Tensor Describe(Tensor features) => features;

    /// <summary>An aggregate state to train on, given the steady state.</summary>
    public abstract Tensor[] Draw(Economy steady, Draws draws);

    /// <summary>The ranges of scalar states and aggregates that <see cref="Draw"/> covers, given their steady values.</summary>
    public abstract IEnumerable<(string Name, double Low, double High)> Domain(IReadOnlyDictionary<string, double> steady);

    public abstract Equilibrium Equations(Economy at);

    /// <summary>A table from its rows, each a number or a vector over the nodes.</summary>
    protected static Tensor ByType(params Tensor[] rows) =>
        Tensor.Stack([.. rows.Select(row => row.Reshape(row.Size))]);

    /// <summary>A table of two rows with the rows swapped: the same node in the other type or regime.</summary>
    protected static Tensor Other(Tensor table) => ByType(table[1], table[0]);

    internal override ISolver CreateSolver(SolverContext context) =>
        context.Preset == Preset.Paper ? new HouseholdPaperSolver(this, context, Paper) : new HouseholdSolver(this, context);
}

/// <summary>The budget of the household solver.</summary>
/// <param name="Rounds">Rounds of simulating and fitting.</param>
/// <param name="FitSteps">Adam's steps in each.</param>
/// <param name="Rate">Its rate in the first. A high one learns sharp features, and leaves noise until it has fallen.</param>
/// <param name="Paths">The economies in each of a round's two blocks.</param>
/// <param name="PathSteps">
/// The steps of a path. A model with short steps needs more, for a round to look far enough ahead.
/// </param>
/// <param name="Polish">
/// The share of the way to least squares that the output layer goes in the first round. It falls to a fifth.
/// </param>
public sealed record HouseholdRecipe(
    int Rounds = 90, int FitSteps = 400, double Rate = 1e-2, int Paths = 64, int PathSteps = 40, double Polish = 0.5)
{
    /// <summary>With more rounds and economies if there are ranges of parameters to cover.</summary>
    internal HouseholdRecipe Covering(ParameterBox box) =>
        box.Count == 0 ? this : this with { Rounds = 2 * Rounds, Paths = 3 * Paths / 2, FitSteps = 3 * FitSteps / 2 };
}

/// <summary>A variable as users meet it.</summary>
public sealed record Label(string Name, string Unit, string Description)
{
    public Port With(Tensor value) => new(Name, value, Unit, Description);
}

/// <summary>The agents' continuous state with its grid, and their type.</summary>
public sealed record Agents(Label State, Grid Grid, Label Type, int Types);

/// <summary>
/// An aggregate state that is one number. A regime is 0 or 1 and jumps between them. Networks do not see it: the rows of the
/// unknowns stand for its values, which keeps fast switching implicit.
/// </summary>
public sealed record ScalarState(string Name, string Unit, string Description, bool IsRegime = false);

/// <summary>A table to solve for.</summary>
/// <param name="Name">What the log and the certificate call it.</param>
/// <param name="Scale">How far it strays from the steady state: the size of one unit of its network's output.</param>
/// <param name="Damping">
/// The yearly rate at which prices undo an error in it. Leaving that out would make updates overshoot.
/// </param>
public sealed record Unknown(string Name, double Scale, double Damping)
{
    private static readonly int[] Wide = [64, 64];

    /// <summary>
    /// The yearly rates at which two kinds of error decay, if they are known and slow beside a training path: a constant one, and
    /// at the fastest one that is linear in the features. The solver then takes long steps in those.
    /// </summary>
    public (double Constant, double Linear)? SlowDecay { get; init; }

    /// <summary>The widths of its network's hidden layers.</summary>
    public IReadOnlyList<int> Hidden { get; init; } = Wide;

    /// <summary>Whether it is the same at every node.</summary>
    public bool IsUniform { get; init; }
}

/// <summary>A start for the steady state: masses, then each scalar state; and a table for each unknown, in order.</summary>
public sealed record Guess(Tensor[] States, Tensor[] Unknowns);
