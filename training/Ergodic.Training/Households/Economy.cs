using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>An economy at one aggregate state: what a model's equations are written in.</summary>
internal sealed class Economy
{
    private readonly Dictionary<Unknown, Table> tables = [];
    private readonly List<Tensor> given = [];
    private readonly Tensor moments;

    /// <param name="model">The model.</param>
    /// <param name="states">The masses, then each scalar state.</param>
    /// <param name="unknown">Each unknown's table, given the <see cref="Description"/>.</param>
    public Economy(HouseholdModel model, IReadOnlyList<Tensor> states, Func<int, Tensor, Tensor> unknown)
    {
        (Model, Agents, States) = (model, model.Agents, states);
        Tensor x = Agents.Grid.Points.Alias();
        Tensor[] functions = [x, .. model.Summaries(x)];
        Tensor levels = Stack([.. functions.Select(function => function.Broadcast(Shape).Reshape(Masses.Size))]).Transpose();
        Tensor slopes = levels.Derivative(x);
        Summaries = (levels, slopes, slopes.Derivative(x));
        moments = Masses.Reshape(Masses.Size).MatMul(levels);

        // The networks read an alias, so that directions computed from the state stay fixed when they are differentiated.
        Features = Join(states.Skip(1), moments).Alias();
        Description = model.Describe(Features);
        foreach ((int i, Unknown name) in model.Unknowns.Index())
        {
            Tensor table = unknown(i, Description).Broadcast(Shape);
            if (name.IsUniform) table = (table.Sum(1).Reshape(Agents.Types, 1) / Agents.Grid.Count).Broadcast(Shape);
            tables[name] = new(table, Agents.Grid);
        }
    }

    public HouseholdModel Model { get; }

    public Agents Agents { get; }

    public IReadOnlyList<Tensor> States { get; }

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

    /// <summary>All that the networks know: the scalar states, the mean of the agents' state, and the integral of each summary.</summary>
    internal Tensor Features { get; }

    /// <summary>The features as the networks see them.</summary>
    internal Tensor Description { get; }

    /// <summary>The functions whose integrals are features, and two derivatives, each of shape [types × nodes, functions].</summary>
    internal (Tensor Levels, Tensor Slopes, Tensor Curvatures) Summaries { get; }

    /// <summary>What an agent takes as given, and the linearisation therefore holds fixed.</summary>
    internal IEnumerable<Tensor> Given => given;

    public Tensor this[Unknown unknown] => tables[unknown].Level;

    public Tensor this[ScalarState state] => States[1 + Model.Scalars.ToList().IndexOf(state)];

    /// <summary>The derivative of an unknown by the agent's own state.</summary>
    public Tensor Slope(Unknown unknown) => tables[unknown].Slope;

    /// <summary>The integral of a table over all agents.</summary>
    public Tensor Mean(Tensor table) => (table * Masses).Sum();

    /// <summary>The Gini coefficient of the agents' state.</summary>
    public Tensor Gini()
    {
        double[] x = Agents.Grid.Nodes;
        Tensor masses = Masses.Sum(0);
        return (masses.MatMul(Matrix(x.Length, x.Length, (i, j) => Math.Abs(x[i] - x[j]))) * masses).Sum() / (2 * Mean(State));
    }

    /// <summary>How an unknown changes, at a fixed state of one's own, as all agents shift by a table and the scalar states by numbers.</summary>
    public Tensor Response(Unknown unknown, Tensor agents, params Tensor[] scalars) => Along(unknown, Shift(agents, scalars));

    /// <summary>Marks a choice as made, so that the solver's updates ignore how it depends on the unknowns. That only saves work.</summary>
    public Tensor Hold(Tensor value)
    {
        given.Add(value.Alias());
        return given[^1];
    }

    internal Table TableOf(Unknown unknown) => tables[unknown];

    /// <summary>The change in the features as the agents and the scalar states shift.</summary>
    internal Tensor Shift(Tensor agents, IEnumerable<Tensor> scalars) => Join(scalars, Integrate(agents * Masses, Summaries.Slopes));

    internal Tensor Along(Unknown unknown, Tensor direction) => tables[unknown].Output.Derivative(Features, direction);

    internal Tensor Integrate(Tensor masses, Tensor functions) => masses.Broadcast(Shape).Reshape(Masses.Size).MatMul(functions);

    /// <summary>Numbers for the scalar states and a vector for the integrals, in the order of the features.</summary>
    internal Tensor Join(IEnumerable<Tensor> scalars, Tensor integrals) =>
        Concat(0, [
            .. Model.Scalars.Index().Where(x => !x.Item.IsRegime).Select(x => (scalars.ElementAtOrDefault(x.Index) ?? 0).Reshape(1)),
            integrals.Broadcast(moments.Shape)]);

    /// <summary>An unknown and its derivatives on the grid. Each is a variable of its own, by which equations are linearised.</summary>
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
