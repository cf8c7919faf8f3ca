using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Lays out a solved <see cref="HouseholdModel"/> as the graphs of a bundle.</summary>
internal sealed class HouseholdExport
{
    private const string Summaries = "summaries";

    private readonly Approximation economy;
    private readonly IReadOnlyList<(Tensor, double[])> weights;
    private readonly Bounds? summaries;
    private readonly HouseholdModel model;
    private readonly Economy at;
    private readonly Equilibrium equilibrium;
    private readonly Agents agents;
    private readonly Port[] states;
    private readonly Port state, type;
    private readonly (Tensor[] States, Tensor Chances) next;

    /// <param name="economy">The solved economy.</param>
    /// <param name="weights">The values of the weights in it.</param>
    /// <param name="summaries">The trained range of the distribution's summaries, if the networks see any.</param>
    public HouseholdExport(Approximation economy, IReadOnlyList<(Tensor, double[])> weights, Bounds? summaries)
    {
        (this.weights, this.summaries) = (weights, summaries);
        (this.economy, model) = (economy, economy.Model);
        (at, equilibrium, agents) = (economy.At, economy.Equilibrium, economy.At.Agents);
        states = [
            new(Ports.Distribution, at.Masses, "share of agents",
                $"the mass at each value of {agents.Type.Name} and node of {agents.State.Name}"),
            .. model.Scalars.Select(scalar =>
                new Port(scalar.Name, at[scalar], scalar.Unit, scalar.Description, scalar.IsRegime ? 2 : null))];
        state = agents.State.With(Tensor.Input(agents.State.Name));
        type = agents.Type.With(Tensor.Input(agents.Type.Name)) with { Levels = agents.Types };
        next = equilibrium.Motion.Next(economy.Shocks, economy.Dt);
    }

    public Solution Solution() => new()
    {
        Graphs = [
            .. PointGraph(BundleFiles.Policy, equilibrium.Policy),
            .. PointGraph(BundleFiles.Value, equilibrium.Value),
            .. PointGraph(BundleFiles.Volatility, equilibrium.Volatility),
            StepGraph(), ResidualGraph(), GraphDefinition.Sample(economy.Uniforms, states, economy.Drawn)],
        Weights = weights,
        States = [.. states.Select(port => port.Name)],
        Shocks = model.AllShocks,
        Observables = [.. model.Scalars.Select(scalar => scalar.Name), .. equilibrium.Aggregates.Select(output => output.Name)],
        Step = model.Step,
        LongestStep = model.LongestStep,
        Agents = new(
            state.Name, type.Name, agents.Types, [.. equilibrium.Policy.Where(x => x.IsTable).Select(x => x.Name)],
            agents.Grid.Nodes, equilibrium.Switches),
        Domain = Domain(),
        Checks = [
            .. model.Unknowns.Zip(equilibrium.Equations).SelectMany(x => Rules(x.First, x.Second.Tolerance)),
            .. equilibrium.Checks.Select(check => check.Rule)],
        DefaultState = DefaultState(),
        Defaults = [.. states.Zip(economy.Steady.States, (port, value) => port with { Value = value })],
        Results = equilibrium.Results,
    };

    private IEnumerable<GraphDefinition> PointGraph(string file, IReadOnlyList<Output> outputs) => outputs.Count == 0 ? [] :
    [
        new(file, [state, type, .. states], [.. outputs.Select(output => new Port(
            output.Name,
            output.IsTable
                ? output.Finish(state.Value, agents.Grid.Interpolate(output.Value, state.Value, type.Value))
                : output.Value,
            output.Unit, output.Description))]),
    ];

    private GraphDefinition StepGraph() => new(
        BundleFiles.Step,
        [
            .. states, new(Ports.Shocks, economy.Shocks, "", Shock.Describe(model.AllShocks)),
            GraphDefinition.StepLength(economy.Dt),
        ],
        [
            .. GraphDefinition.Next(states, next.States),
            .. OnGrid([.. equilibrium.Aggregates, .. equilibrium.Policy]), .. MotionTables(),
            new(Ports.AgentSwitching, next.Chances.Broadcast([2, agents.Types, .. at.Shape]), "",
                "for each half of the step, the chance of going from one type to another, at each node"),
            .. economy.Ranges().Where(range => range.Name.StartsWith("shifted_", StringComparison.Ordinal))
                .Select(range =>
                    new Port(range.Name, range.Value, "", "less the change in its steady state from the usual parameters")),
            .. summaries is null ? [] : new[]
            {
                new Port(Summaries, at.Description.Slice(0, model.BeforeSummaries..), "",
                    "the numbers through which the networks see the distribution's shape"),
            },
        ]);

    // It repeats every output of the other graphs, so that the certificate can check that they are the ones it measured.
    private GraphDefinition ResidualGraph() => new(
        BundleFiles.Residual, states,
        [
            .. model.Unknowns.Zip(equilibrium.Equations, (unknown, equation) => new Port(
                SystemName(unknown), Linearisation.System(at, unknown, equation, equation.Tolerance.Unit), "a year",
                $"the residual of the equation for {unknown.Name} at each type and node, then its linearisation")),
            .. equilibrium.Checks.Select(check => check.Port),
            .. OnGrid([.. equilibrium.Aggregates, .. equilibrium.Policy, .. equilibrium.Value, .. equilibrium.Volatility]),
            .. MotionTables(),
        ]);

    private IEnumerable<Port> OnGrid(IEnumerable<Output> outputs) =>
        outputs.DistinctBy(output => output.Name).Select(output => output.IsTable
            ? new Port(Ports.Table(output.Name), output.Finish(at.State, output.Value).Broadcast(at.Shape), output.Unit,
                $"{output.Description}, at each type and node")
            : new Port(output.Name, output.Value, output.Unit, output.Description));

    private Port[] MotionTables() =>
    [
        new(Ports.AgentDrift, equilibrium.Motion.Drift, $"{state.Unit} a year".Trim(),
            $"the drift of {state.Name}, at each type and node"),
        new(Ports.AgentVolatility,
            Tensor.Stack([.. model.AllShocks.Select((_, i) =>
                equilibrium.Motion.Volatility.ElementAtOrDefault(i) ?? Tensor.Zeros(at.Shape))]),
            $"{state.Unit} per root year".Trim(),
            $"the exposure of {state.Name} to each aggregate shock, at each type and node"),
        .. equilibrium.Motion.OwnVolatility is not { } own ? [] : new Port[]
        {
            new(Ports.AgentOwnVolatility, own, $"{state.Unit} per root year".Trim(),
                $"the exposure of {state.Name} to the agent's own shock, at each type and node"),
        },
    ];

    private Dictionary<string, Bounds> Domain()
    {
        Dictionary<string, Bounds> domain = new() { [state.Name] = new(new(agents.Grid.Nodes[0]), new(agents.Grid.Nodes[^1])) };
        foreach (var range in economy.Ranges()) domain[range.Name] = new(new(range.Low), new(range.High));
        if (summaries is not null) domain[Summaries] = summaries;
        return domain;
    }

    // The default agent has the mean state and the commonest type.
    private Dictionary<string, Numbers> DefaultState()
    {
        double[][] steadyStates = economy.Context.Evaluate(economy.Steady.States);
        double[][] masses = [.. steadyStates[0].Chunk(agents.Grid.Count)];
        Dictionary<string, Numbers> values = new()
        {
            [state.Name] = new(masses.Sum(row => row.Zip(agents.Grid.Nodes, (mass, x) => mass * x).Sum())),
            [type.Name] = new(masses.Index().MaxBy(row => row.Item.Sum()).Index),
        };
        foreach ((Port port, double[] steady) in states.Zip(steadyStates))
            values[port.Name] = new(steady, isArray: port.Value.Rank > 0);
        return values;
    }

    private static CheckRule[] Rules(Unknown unknown, Tolerance tolerance) =>
    [
        new($"{unknown.Name}_simulated", $"{tolerance.Description}: largest on simulated paths", SystemName(unknown),
            Statistic.Max, Coverage.Simulated, tolerance.Simulated, unknown.Damping),
        new($"{unknown.Name}_domain_rms", $"{tolerance.Description}: root mean square across the domain", SystemName(unknown),
            Statistic.Rms, Coverage.Domain, tolerance.Simulated, unknown.Damping + tolerance.Reversion),
        new($"{unknown.Name}_domain_max", $"{tolerance.Description}: largest across the domain", SystemName(unknown),
            Statistic.Max, Coverage.Domain, tolerance.Anywhere, unknown.Damping + tolerance.Reversion),
    ];

    private static string SystemName(Unknown unknown) => $"{unknown.Name}_equation";
}
