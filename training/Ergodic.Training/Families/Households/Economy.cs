using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>An economy at one aggregate state: what a model's equations are written in.</summary>
public sealed class Economy
{
    private readonly Dictionary<string, Table> tables = [];
    private readonly List<Tensor> given = [];

    /// <param name="model">The model.</param>
    /// <param name="states">The masses, then each scalar state.</param>
    /// <param name="representation">How the unknowns depend on those.</param>
    internal Economy(HouseholdModel model, IReadOnlyList<Tensor> states, Representation representation)
    {
        (Model, Agents, States, Representation) = (model, model.Agents, states, representation);
        Tensor x = Agents.Grid.Points.Alias();
        Tensor[] functions = [x, .. representation.SeesMasses ? [] : model.Summaries(x)];
        Tensor levels = Stack([.. functions.Select(function => function.Broadcast(Shape).Reshape(Masses.Size))]).Transpose();
        Tensor slopes = levels.Derivative(x);
        Summaries = representation.SeesMasses
            ? (WithEachNode(levels, Identity(Shape[1])), WithEachNode(slopes, Agents.Grid.Slope),
                WithEachNode(slopes.Derivative(x), Agents.Grid.Curvature))
            : (levels, slopes, slopes.Derivative(x));

        // The networks read an alias, so that directions computed from the state stay fixed when they are differentiated.
        Features = FeaturesAt(states).Alias();
        Description = Describe(Features);
        foreach (Unknown unknown in model.Unknowns) tables[unknown.Name] = new(TableAt(unknown, Description), Agents.Grid);

        // A mass is the integral of the function that is one at its own node.
        Tensor WithEachNode(Tensor first, Tensor derivative) => Concat(1, first, Matrix(Masses.Size, Masses.Size, (at, of) =>
            at / Shape[1] == of / Shape[1] ? derivative.Values[of % Shape[1] * Shape[1] + at % Shape[1]] : 0));
    }

    internal HouseholdModel Model { get; }

    public Agents Agents { get; }

    internal IReadOnlyList<Tensor> States { get; }

    /// <summary>The shape of a table.</summary>
    public int[] Shape => [Agents.Types, Agents.Grid.Count];

    /// <summary>The agents' continuous state at each node.</summary>
    public Tensor State => Agents.Grid.Points;

    /// <summary>The distribution: the mass at each type and node.</summary>
    public Tensor Masses => States[0];

    /// <summary>1 at the lowest node, and 0 elsewhere.</summary>
    public Tensor Bottom => Matrix(1, Agents.Grid.Count, (_, i) => i == 0 ? 1 : 0);

    /// <summary>1 at the highest node, and 0 elsewhere.</summary>
    public Tensor Top => Matrix(1, Agents.Grid.Count, (_, i) => i == Agents.Grid.Count - 1 ? 1 : 0);

    internal Representation Representation { get; }

    /// <summary>
    /// All that the networks know: the scalar states, the mean of the agents' state, and the integral of each summary.
    /// </summary>
    internal Tensor Features { get; }

    /// <summary>The features as the networks see them.</summary>
    internal Tensor Description { get; }

    /// <summary>
    /// The functions whose integrals are features, and two derivatives, each of shape [types × nodes, functions].
    /// </summary>
    internal (Tensor Levels, Tensor Slopes, Tensor Curvatures) Summaries { get; }

    /// <summary>What an agent takes as given, and the linearisation therefore holds fixed.</summary>
    internal IEnumerable<Tensor> Given => given;

    public Tensor this[Unknown unknown] => tables[unknown.Name].Level;

    public Tensor this[ScalarState state] => States[1 + Model.Scalars.ToList().IndexOf(state)];

    /// <summary>The derivative of an unknown by the agent's own state.</summary>
    public Tensor Slope(Unknown unknown) => tables[unknown.Name].Slope;

    /// <summary>The integral of a table over all agents.</summary>
    public Tensor Mean(Tensor table) => (table * Masses).Sum();

    /// <summary>The Gini coefficient of the agents' state.</summary>
    public Tensor Gini()
    {
        double[] x = Agents.Grid.Nodes;
        Tensor masses = Masses.Sum(0);
        return (masses.MatMul(Matrix(x.Length, x.Length, (i, j) => Math.Abs(x[i] - x[j]))) * masses).Sum() / (2 * Mean(State));
    }

    /// <summary>
    /// How an unknown changes, at a fixed state of one's own, as all agents shift by a table and the scalar states by numbers.
    /// </summary>
    public Tensor Response(Unknown unknown, Tensor agents, params Tensor[] scalars) => Exposure(unknown, Shift(agents, scalars));

    /// <summary>
    /// Marks a choice as made, so that the solver's updates ignore how it depends on the unknowns. That only saves work.
    /// </summary>
    public Tensor Hold(Tensor value)
    {
        given.Add(value.Alias());
        return given[^1];
    }

    internal Table TableOf(Unknown unknown) => tables[unknown.Name];

    /// <summary>The change in the features as the agents and the scalar states shift.</summary>
    internal Tensor Shift(Tensor agents, IEnumerable<Tensor> scalars) =>
        Join(scalars, Integrate(agents * Masses, Summaries.Slopes));

    internal Tensor Along(Unknown unknown, Tensor direction) => tables[unknown.Name].Output.Derivative(Features, direction);

    /// <summary>The response of an unknown to a shock that moves the features in a direction.</summary>
    internal Tensor Exposure(Unknown unknown, Tensor direction) => Representation.Responses is { } learned
        ? (learned(Number(unknown), Description)
            * direction.Slice(0, ..Model.BeforeSummaries).Reshape(Model.BeforeSummaries, 1, 1)).Sum(0)
        : Along(unknown, direction);

    /// <summary>An unknown's table at other states.</summary>
    internal Tensor TableAt(Unknown unknown, IReadOnlyList<Tensor> states) => TableAt(unknown, Describe(FeaturesAt(states)));

    internal Tensor Integrate(Tensor masses, Tensor functions) => masses.Broadcast(Shape).Reshape(Masses.Size).MatMul(functions);

    /// <summary>Numbers for the scalar states and a vector for the integrals, in the order of the features.</summary>
    internal Tensor Join(IEnumerable<Tensor> scalars, Tensor integrals) =>
        Concat(0, [
            .. Model.Scalars.Index().Where(x => !x.Item.IsRegime)
                .Select(x => (scalars.ElementAtOrDefault(x.Index) ?? 0).Reshape(1)),
            integrals.Broadcast([Summaries.Levels.Shape[1]])]);

    private Tensor FeaturesAt(IReadOnlyList<Tensor> states) => Join(states.Skip(1), Integrate(states[0], Summaries.Levels));

    private Tensor Describe(Tensor features) => Representation.SeesMasses ? features : Model.Describe(features);

    private int Number(Unknown unknown) => Model.Unknowns.Select(other => other.Name).ToList().IndexOf(unknown.Name);

    private Tensor TableAt(Unknown unknown, Tensor description)
    {
        Tensor table = Representation.Table(Number(unknown), description).Broadcast(Shape);
        return unknown.IsUniform ? (table.Sum(1).Reshape(Agents.Types, 1) / Agents.Grid.Count).Broadcast(Shape) : table;
    }

    /// <summary>
    /// An unknown and its derivatives on the grid. Each is a variable of its own, by which equations are linearised.
    /// </summary>
    internal sealed class Table(Tensor output, Grid grid)
    {
        public Tensor Output => output;

        public Tensor Level { get; } = output.Alias();

        public Tensor Slope { get; } = output.MatMul(grid.Slope).Alias();

        public Tensor SlopeAhead { get; } = output.MatMul(grid.SlopeAhead).Alias();

        public Tensor SlopeBehind { get; } = output.MatMul(grid.SlopeBehind).Alias();

        public Tensor Curvature { get; } = output.MatMul(grid.Curvature).Alias();
    }
}
