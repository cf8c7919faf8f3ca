using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// An economy of agents who have one continuous state and one of a few types, and whose distribution is an aggregate
/// state. Anything that varies across agents is a table of shape [types, nodes].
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
    /// How many of the features, from the first, are not collinear, and so go to the networks with their powers.
    /// </summary>
    public virtual int Leading => BeforeSummaries;

    /// <summary>
    /// The count of features before the summaries: each continuous scalar state, and the agents' mean.
    /// </summary>
    internal int BeforeSummaries => Scalars.Count(scalar => !scalar.IsRegime) + 1;

    /// <summary>Whether <see cref="Motion"/> drops all exposures to aggregate shocks.</summary>
    internal bool IsCalm { get; init; }

    /// <summary>The factor on the width of the draws that <see cref="StandardHouseholdModel"/> derives.</summary>
    internal double DrawnWidth { get; init; } = 1;

    /// <summary>Whether the solver's own summaries stand in for the model's.</summary>
    internal bool UsesDerivedSummaries { get; init; }

    /// <summary>Whether training and the certificate take no step longer than a simulation's.</summary>
    internal bool KeepsShortSteps { get; init; }

    internal double LongestTrainedStep => KeepsShortSteps ? Step : LongestStep;

    /// <summary>The Brownian shocks, then a jump for each regime.</summary>
    internal Shock[] AllShocks =>
    [
        .. Shocks.Select(name => new Shock(name, ShockKind.Brownian)),
        .. Scalars.Where(scalar => scalar.IsRegime).Select(regime => new Shock(regime.Name, ShockKind.Jump)),
    ];

    public virtual HouseholdRecipe Recipe(Preset preset) =>
        preset == Preset.Quick ? new(Rounds: 30, FitSteps: 300) : new();

    /// <summary>A rough steady state, given the nodes.</summary>
    public abstract Guess Guess(Tensor state);

    /// <summary>
    /// Smooth functions of the agents' state. The networks see their integrals, and the state's mean.
    /// </summary>
    public abstract IEnumerable<Tensor> Summaries(Tensor state);

    /// <summary>
    /// Turns the features (the scalar states, the mean, and the summaries' integrals, in that order) into as many
    /// numbers that are easier to learn from.
    /// </summary>
    public virtual Tensor Describe(Tensor features) => features;

    /// <summary>An aggregate state to train on, given the steady state. <see cref="Economy.With"/> makes one.</summary>
    public abstract Tensor[] Draw(Economy steady, Draws draws);

    /// <summary>
    /// The ranges of scalar states and aggregates that <see cref="Draw"/> covers, given their steady values.
    /// </summary>
    public abstract IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady);

    public abstract Equilibrium Equations(Economy at);

    /// <summary>The summaries that the networks see.</summary>
    internal IEnumerable<Tensor> SeenSummaries(Tensor state) =>
        UsesDerivedSummaries ? DerivedSummaries(state) : Summaries(state);

    /// <summary>The mass of agents near the grid's lowest node, on two scales that the grid's spacing sets.</summary>
    internal IEnumerable<Tensor> DerivedSummaries(Tensor state)
    {
        double[] nodes = Agents.Grid.Nodes;
        double[] scales = [nodes[nodes.Length / 4] - nodes[0], nodes[nodes.Length / 2] - nodes[0]];
        return scales.Select(scale => Tensor.Exp(-(state - nodes[0]) / scale));
    }

    /// <summary>A table from its rows, each a number or a vector over the nodes.</summary>
    protected static Tensor ByType(params Tensor[] rows) =>
        Tensor.Stack([.. rows.Select(row => row.Reshape(row.Size))]);

    /// <summary>A table of two rows with the rows swapped: the same node in the other type or regime.</summary>
    protected static Tensor Other(Tensor table) => ByType(table[1], table[0]);
}
