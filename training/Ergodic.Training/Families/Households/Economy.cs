using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// An economy at one aggregate state: what a <see cref="HouseholdModel"/>'s equations are written in.
/// </summary>
public sealed class Economy
{
    // Of a learned price or exposure, in units of its scale.
    private const double LearnedLimit = 1e-2;

    private readonly Named<GridFunction> unknowns;
    private readonly Named<Tensor> scalars;
    private readonly List<Tensor> held = [];
    private readonly List<Requirement> learnedChecks = [];

    /// <param name="model">The model.</param>
    /// <param name="states">The masses, then each scalar state.</param>
    /// <param name="representation">How the unknowns depend on those.</param>
    internal Economy(HouseholdModel model, IReadOnlyList<Tensor> states, Representation representation)
    {
        (Model, Agents, States, Representation) = (model, model.Agents, states, representation);
        scalars = model.Scalars.Read(states.Skip(1));
        Summaries = representation.SeesMasses
            ? TestFunctions.OfEveryMass(Agents)
            : TestFunctions.Of(Agents, model.SeenSummaries);

        // The networks read an alias, so that directions computed from the state stay fixed under differentiation.
        Features = FeaturesAt(states).Alias();
        Description = Describe(Features);
        unknowns = model.Unknowns.Read(
            model.Unknowns.Select(unknown => new GridFunction(Table(unknown, Description), Agents.Grid)));
    }

    public Agents Agents { get; }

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

    internal HouseholdModel Model { get; }

    /// <summary>The masses, then each scalar state.</summary>
    internal IReadOnlyList<Tensor> States { get; }

    internal Representation Representation { get; }

    /// <summary>All that the networks know: the scalar states, the agents' mean, and each summary's integral.</summary>
    internal Tensor Features { get; }

    /// <summary>The features as the networks see them, after <see cref="HouseholdModel.Describe"/>.</summary>
    internal Tensor Description { get; }

    internal TestFunctions Summaries { get; }

    /// <summary>The choices that the linearisation holds fixed.</summary>
    internal IEnumerable<Tensor> Held => held;

    /// <summary>If drifts are measured along one simulated step: the aggregate states after it.</summary>
    internal List<Tensor> SampledStates { get; } = [];

    /// <summary>What <see cref="Learned"/> has taken from networks.</summary>
    internal List<Tensor> LearnedPrices { get; } = [];

    public Tensor this[Unknown unknown] => unknowns[unknown].Level;

    public Tensor this[ScalarState state] => scalars[state];

    /// <summary>The derivative of an unknown by the agent's own state.</summary>
    public Tensor Slope(Unknown unknown) => unknowns[unknown].CentralDerivative;

    /// <summary>The integral of a table over all agents.</summary>
    public Tensor Mean(Tensor table) => (table * Masses).Sum();

    /// <summary>The Gini coefficient of the agents' state: half the mean distance between two, over the mean.</summary>
    public Tensor Gini()
    {
        double[] x = Agents.Grid.Nodes;
        Tensor distances = Matrix(x.Length, x.Length, (i, j) => Math.Abs(x[i] - x[j]));
        Tensor masses = Masses.Sum(0);
        return (masses.MatMul(distances) * masses).Sum() / (2 * Mean(State));
    }

    /// <summary>
    /// The directional derivative of an unknown, at a fixed state of one's own, as all agents shift by a table and the
    /// scalar states by numbers.
    /// </summary>
    public Tensor Response(Unknown unknown, Tensor agents, params Tensor[] scalars) =>
        Exposure(unknown, Shift(agents, scalars));

    /// <summary>
    /// Marks a choice as optimal, so that the solver's linearisation ignores how it depends on the unknowns, as the
    /// envelope theorem allows. That only saves work.
    /// </summary>
    public Tensor Hold(Tensor value)
    {
        held.Add(value.Alias());
        return held[^1];
    }

    /// <summary>
    /// A price that has a closed form, but that Huang's method learns. Under `--preset paper` it is the guess plus the
    /// scale times a network, which <see cref="Equilibrium.AssetPrices"/> must then decide.
    /// </summary>
    public Tensor Learned(string name, Tensor closedForm, Tensor guess, double scale)
    {
        if (Representation.Prices is not { } network) return closedForm;
        Tensor price = guess + scale * network(name, Description);
        LearnedPrices.Add(price);
        learnedChecks.Add(new(
            $"learned_{name}", (price - closedForm) / scale, LearnedLimit,
            $"gap between the learned {name} and its closed form, over its scale"));
        return price;
    }

    /// <summary>
    /// An aggregate state, for <see cref="HouseholdModel.Draw"/>. Scalar states that are left out keep their values.
    /// </summary>
    public Tensor[] With(Tensor masses, Named<Tensor>? scalars = null)
    {
        Named<Tensor> all = scalars ?? new();
        foreach (ScalarState state in Model.Scalars.Where(state => !all.Has(state))) all = all.With(state, this[state]);
        return [masses, .. Model.Scalars.From(all)];
    }

    internal GridFunction OnGrid(Unknown unknown) => unknowns[unknown];

    /// <summary>The change in the features as the agents and the scalar states shift.</summary>
    internal Tensor Shift(Tensor agents, IEnumerable<Tensor> scalars) =>
        Join(scalars, Integrate(agents * Masses, Summaries.Derivatives));

    /// <summary>The derivative of an unknown along a direction in the features.</summary>
    internal Tensor Along(Unknown unknown, Tensor direction) => unknowns[unknown].Table.Derivative(Features, direction);

    /// <summary>The response of an unknown to a shock that moves the features in a direction.</summary>
    internal Tensor Exposure(Unknown unknown, Tensor direction)
    {
        if (Representation.Responses is not { } learned) return Along(unknown, direction);
        Tensor leading = direction.Slice(0, ..Model.BeforeSummaries).Reshape(Model.BeforeSummaries, 1, 1);
        return (learned(unknown, Description) * leading).Sum(0);
    }

    /// <summary>The certificate's lines on the prices and exposures that are learned, if any are.</summary>
    internal IEnumerable<Requirement> LearnedChecks(Motion motion)
    {
        if (Representation.Responses is null || Model.Shocks.Count == 0) return learnedChecks;
        IEnumerable<Tensor> gaps =
            from unknown in Model.Unknowns
            from direction in motion.FeatureVolatility
            select (Exposure(unknown, direction) - Along(unknown, direction)) / unknown.Scale;
        return learnedChecks.Append(new(
            "exposures", Stack([.. gaps]), LearnedLimit,
            "gap between the learned exposures and what Itô's lemma gives, over each unknown's scale"));
    }

    /// <summary>An unknown's table at other aggregate states.</summary>
    internal Tensor TableAt(Unknown unknown, IReadOnlyList<Tensor> states) =>
        Table(unknown, Describe(FeaturesAt(states)));

    internal Tensor Integrate(Tensor masses, Tensor functions) =>
        masses.Broadcast(Shape).Reshape(Masses.Size).MatMul(functions);

    /// <summary>
    /// A number for each scalar state, or else zero, and a vector of integrals, laid out as the features.
    /// </summary>
    internal Tensor Join(IEnumerable<Tensor> scalars, Tensor integrals)
    {
        List<Tensor> parts = [];
        foreach ((int position, ScalarState state) in Model.Scalars.Index())
            if (!state.IsRegime) parts.Add((scalars.ElementAtOrDefault(position) ?? 0).Reshape(1));
        return Concat(0, [.. parts, integrals.Broadcast([Summaries.Levels.Shape[1]])]);
    }

    private Tensor FeaturesAt(IReadOnlyList<Tensor> states) =>
        Join(states.Skip(1), Integrate(states[0], Summaries.Levels));

    private Tensor Describe(Tensor features) => Representation.SeesMasses ? features : Model.Describe(features);

    private Tensor Table(Unknown unknown, Tensor description)
    {
        Tensor table = Representation.Table(unknown, description).Broadcast(Shape);
        if (!unknown.IsUniform) return table;
        Tensor meanOverNodes = table.Sum(1).Reshape(Agents.Types, 1) / Agents.Grid.Count;
        return meanOverNodes.Broadcast(Shape);
    }
}
