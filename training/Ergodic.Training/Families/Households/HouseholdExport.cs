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
    private readonly HouseholdChecks checks;
    private readonly Port[] states;
    private readonly Port state, type;

    /// <param name="economy">The solved economy.</param>
    /// <param name="weights">The values of the weights in it.</param>
    /// <param name="summaries">The trained range of the distribution's summaries, if the networks see any.</param>
    public HouseholdExport(Approximation economy, IReadOnlyList<(Tensor, double[])> weights, Bounds? summaries)
    {
        (this.economy, this.weights, this.summaries) = (economy, weights, summaries);
        (model, at, equilibrium, agents) = (economy.Model, economy.At, economy.Equilibrium, economy.At.Agents);
        checks = new(economy);
        Port masses = new(
            Ports.Distribution, at.Masses, "share of agents",
            $"the mass at each value of {agents.Type.Name} and node of {agents.State.Name}");
        Port Scalar(ScalarState x) => new(x.Name, at[x], x.Unit, x.Description, Levels: x.IsRegime ? 2 : null);
        states = [masses, .. model.Scalars.Select(Scalar)];
        state = agents.State.With(Tensor.Input(agents.State.Name));
        type = agents.Type.With(Tensor.Input(agents.Type.Name)) with { Levels = agents.Types };
    }

    public Solution Solution() => new()
    {
        Graphs =
        [
            .. PointGraph(BundleFiles.Policy, equilibrium.Policy),
            .. PointGraph(BundleFiles.Value, equilibrium.Value),
            .. PointGraph(BundleFiles.Volatility, equilibrium.Volatility),
            StepGraph(),
            ResidualGraph(),
            GraphDefinition.Sample(economy.Uniforms, states, economy.Drawn),
        ],
        Weights = weights,
        States = [.. states.Select(port => port.Name)],
        Shocks = model.AllShocks,
        Observables = [.. model.Scalars.Select(x => x.Name), .. equilibrium.Aggregates.Select(x => x.Name)],
        Step = model.Step,
        LongestStep = model.LongestTrainedStep,
        Agents = new(
            state.Name, type.Name, agents.Types, [.. equilibrium.Policy.Where(x => x.IsTable).Select(x => x.Name)],
            agents.Grid.Nodes, equilibrium.Switches),
        Domain = Domain(),
        Checks = checks.Rules,
        DefaultState = DefaultState(),
        Defaults = [.. states.Zip(economy.Steady.States, (port, value) => port with { Value = value })],
        Results = equilibrium.Results,
    };

    // The outputs for one agent, interpolated between the nodes.
    private IEnumerable<GraphDefinition> PointGraph(string file, IReadOnlyList<Output> outputs)
    {
        Port AtAgent(Output output)
        {
            Tensor value = output.IsTable
                ? output.Finish(state.Value, agents.Grid.Interpolate(output.Value, state.Value, type.Value))
                : output.Value;
            return new(output.Name, value, output.Unit, output.Description);
        }
        return outputs.Count == 0 ? [] : [new(file, [state, type, .. states], [.. outputs.Select(AtAgent)])];
    }

    private GraphDefinition StepGraph()
    {
        (Tensor[] next, Tensor chances) = equilibrium.Motion.Next(economy.Shocks, economy.Dt);
        List<Port> outputs =
        [
            .. GraphDefinition.Next(states, next),
            .. OnGrid([.. equilibrium.Aggregates, .. equilibrium.Policy]),
            .. MotionTables(),
            new(Ports.AgentSwitching, chances.Broadcast([2, agents.Types, .. at.Shape]), "",
                "for each half of the step, the chance of going from one type to another, at each node"),
        ];
        foreach (DomainRange range in economy.Ranges)
            if (range.Description is not null) outputs.Add(new(range.Name, range.Value, "", range.Description));
        if (summaries is not null)
        {
            outputs.Add(new(
                Summaries, at.Description.Slice(0, model.BeforeSummaries..), "",
                "the numbers through which the networks see the distribution's shape"));
        }
        Port shocks = new(Ports.Shocks, economy.Shocks, "", Shock.Describe(model.AllShocks));
        return new(BundleFiles.Step, [.. states, shocks, GraphDefinition.StepLength(economy.Dt)], outputs);
    }

    // It repeats every output of the other graphs, so that the certificate can check that they are those it measured.
    private GraphDefinition ResidualGraph()
    {
        Output[] all =
            [.. equilibrium.Aggregates, .. equilibrium.Policy, .. equilibrium.Value, .. equilibrium.Volatility];
        return new(BundleFiles.Residual, states, [.. checks.Ports, .. OnGrid(all), .. MotionTables()]);
    }

    private IEnumerable<Port> OnGrid(IEnumerable<Output> outputs)
    {
        foreach (Output output in outputs.DistinctBy(output => output.Name))
        {
            if (!output.IsTable)
            {
                yield return new(output.Name, output.Value, output.Unit, output.Description);
                continue;
            }
            Tensor table = output.Finish(at.State, output.Value).Broadcast(at.Shape);
            yield return new(
                Ports.Table(output.Name), table, output.Unit, $"{output.Description}, at each type and node");
        }
    }

    private IEnumerable<Port> MotionTables()
    {
        Motion motion = equilibrium.Motion;
        string perRootYear = $"{state.Unit} per root year".Trim();
        yield return new(
            Ports.AgentDrift, motion.Drift, $"{state.Unit} a year".Trim(),
            $"the drift of {state.Name}, at each type and node");

        // A regime's jump does not move the agents.
        Tensor Exposure(Shock _, int shock) => motion.Volatility.ElementAtOrDefault(shock) ?? Tensor.Zeros(at.Shape);
        yield return new(
            Ports.AgentVolatility, Tensor.Stack([.. model.AllShocks.Select(Exposure)]), perRootYear,
            $"the exposure of {state.Name} to each aggregate shock, at each type and node");

        if (motion.OwnVolatility is null) yield break;
        yield return new(
            Ports.AgentOwnVolatility, motion.OwnVolatility, perRootYear,
            $"the exposure of {state.Name} to the agent's own shock, at each type and node");
    }

    private Dictionary<string, Bounds> Domain()
    {
        double[] nodes = agents.Grid.Nodes;

        // A top that is no wall of the model holds back the agents near it, and so distorts their choices.
        const int NodesForEachLeftOut = 20;
        double highest = nodes[^(1 + (economy.TopIsWall ? 0 : nodes.Length / NodesForEachLeftOut))];
        Dictionary<string, Bounds> domain = new() { [state.Name] = new(new(nodes[0]), new(highest)) };
        foreach (DomainRange range in economy.Ranges) domain[range.Name] = new(new(range.Low), new(range.High));
        if (summaries is not null) domain[Summaries] = summaries;
        return domain;
    }

    // The default agent has the mean state and the commonest type.
    private Dictionary<string, Numbers> DefaultState()
    {
        double[][] steadyStates = economy.Context.Evaluate(economy.Steady.States);
        double[][] massesByType = [.. steadyStates[0].Chunk(agents.Grid.Count)];
        double mean = massesByType.Sum(masses => masses.Zip(agents.Grid.Nodes, (mass, x) => mass * x).Sum());
        int commonest = massesByType.Index().MaxBy(masses => masses.Item.Sum()).Index;

        Dictionary<string, Numbers> values = new() { [state.Name] = new(mean), [type.Name] = new(commonest) };
        foreach ((Port port, double[] steady) in states.Zip(steadyStates))
            values[port.Name] = new(steady, isArray: port.Value.Rank > 0);
        return values;
    }
}
