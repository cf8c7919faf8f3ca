using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>A line of the certificate that is computed from the results, given their values by name.</summary>
internal delegate Requirement ResultCheck(IReadOnlyDictionary<string, Tensor> results);

/// <summary>Lays out a solved <see cref="PinnModel"/> as the graphs of a bundle.</summary>
internal sealed class PinnExport
{
    private readonly PinnModel model;
    private readonly NetworkSet networks;
    private readonly SolverContext context;
    private readonly Trial trial;
    private readonly PinnExpressions expressions;

    // The model's states as the graphs' inputs, their values alone, and all that the model says there.
    private readonly Port[] point;
    private readonly Tensor[] x;
    private readonly Local local;

    // Only an industry has a panel of firms.
    private readonly FirmPanel? panel;

    /// <param name="model">The model at the parameters where training ended.</param>
    /// <param name="system">The trained networks.</param>
    /// <param name="context">The device, on which the default state is evaluated.</param>
    public PinnExport(PinnModel model, PinnSystem system, SolverContext context)
    {
        (this.model, networks, this.context) = (model, system.Networks, context);
        trial = new(system.StartingModel, networks, homotopy: 0, training: false);
        expressions = new(model, trial);
        if (system.Inputs.Firms is { } firms)
        {
            trial.Firms = firms.AsConstants();
            panel = new(expressions, firms);
        }

        point = [.. model.States.Select(state => state.With(Input(state.Name)))];
        x = [.. point.Select(port => port.Value)];
        local = expressions.At(x);
    }

    // What a simulation carries from step to step: the model's states, and in an industry each firm's history.
    private Port[] SimulatedStates => [.. point, .. panel?.History ?? []];

    private Port[] Observed => [.. local.Value, .. local.Policy];

    // An industry's results are constant, and are what a simulation records of the economy as a whole.
    private Port[] IndustryAggregates => panel is null ? [] : [.. expressions.Aggregates.Results];

    private Shock[] Shocks =>
        [.. model.Shocks.Select(name => new Shock(name, ShockKind.Brownian)), .. panel is null ? [] : FirmPanel.Shocks];

    /// <summary>The graphs and all that the manifest says of them, with further checks for the certificate.</summary>
    public Solution Solution(IEnumerable<ResultCheck> further)
    {
        Port[] results = expressions.Results();
        Port[] distribution = Distribution();
        Requirement[] checks = Checks(results, further);
        Port[] certified =
            [.. checks.Select(check => check.Port), .. Observed, .. distribution, .. local.Volatility, .. results];
        Tensor uniforms = Input(Ports.Uniforms, model.Uniforms);
        GraphDefinition[] graphs =
        [
            new(BundleFiles.Policy, point, local.Policy),
            new(BundleFiles.Value, point, [.. local.Value, .. distribution]),
            new(BundleFiles.Volatility, point, local.Volatility),
            StepGraph(),
            new(BundleFiles.Residual, point, certified),
            GraphDefinition.Sample(uniforms, SimulatedStates, WithEmptyHistory(expressions.Place(uniforms))),
            .. panel is null ? [] : new[] { StartGraph(panel) },
        ];

        string[] recorded = Names([.. SimulatedStates, .. Observed]);
        return new()
        {
            Graphs = [.. graphs.Where(graph => graph.Outputs.Count > 0)],
            Weights = networks.Export(),
            States = Names(SimulatedStates),
            Shocks = Shocks,
            Observables = panel is null ? recorded : Names(IndustryAggregates),
            Individuals = panel is null ? null : new(recorded, Counts: [panel.Exits.Name]),
            Moments = model.Moments.ToDictionary(
                moment => moment.Name, moment => new NamedMoment(moment.Kind, moment.Of)),
            Step = model.Step,
            LongestStep = 2 * model.Step,
            Domain = local.DomainWith(model.States),
            Checks = [.. checks.Select(check => (check with { Over = Coverage.Drawn }).Rule)],
            DefaultState = DefaultState(),
            Defaults = WithValues(point, model.Default(trial)),
            Results = Names(results),
        };
    }

    private static string[] Names(IEnumerable<Port> ports) => [.. ports.Select(port => port.Name)];

    private static Port[] WithValues(Port[] ports, Tensor[] values) =>
        [.. ports.Zip(values, (port, value) => port with { Value = value })];

    private Tensor[] WithEmptyHistory(Tensor[] states) => [.. states, .. (panel?.History ?? []).Select(_ => (Tensor)0)];

    // The stationary density and its integral, if the model has them.
    private Port[] Distribution()
    {
        if (panel is not null) return panel.Distribution(x);
        return model.Moments.Count > 0 ? new Diffusion(expressions).At(x.Single()) : [];
    }

    // Each equation with a limit is a line of the certificate, as are the model's own checks.
    private Requirement[] Checks(Port[] results, IEnumerable<ResultCheck> further)
    {
        IEnumerable<Requirement> equations =
            from equation in expressions.Equations(x).Concat(expressions.EquationsOfTheWhole())
            where equation.Limit is not null
            select new Requirement(
                equation.Name, equation.Counted(equation.Residual), equation.Limit!.Value, equation.Description,
                Statistic.Rms);
        IEnumerable<Requirement> onResults =
            further.Select(check => check(results.ToDictionary(port => port.Name, port => port.Value)));
        return [.. equations, .. local.Checks, .. expressions.Aggregates.Checks, .. onResults];
    }

    private GraphDefinition StepGraph()
    {
        Port shocks = new(Ports.Shocks, Input(Ports.Shocks, Shocks.Length), "", Shock.Describe(Shocks));
        Port dt = GraphDefinition.StepLength(Input(Ports.StepLength));
        Tensor increments = shocks.Value.Slice(0, ..model.Shocks.Count) * Sqrt(dt.Value);

        Tensor[] next = model.Next(trial, x, local.Motions.Values, increments, dt.Value);
        if (panel is not null) next = panel.Turnover(next, shocks.Value.Slice(0, model.Shocks.Count..), dt.Value);

        IEnumerable<Port> domain = local.Domain.Select(bound => bound.Port);
        return new(
            BundleFiles.Step, [.. SimulatedStates, shocks, dt],
            [.. GraphDefinition.Next(SimulatedStates, next), .. Observed, .. IndustryAggregates, .. domain]);
    }

    // A panel starts from the stationary distribution.
    private GraphDefinition StartGraph(FirmPanel firms)
    {
        Port draws = new(Ports.Draws, Input(Ports.Draws, FirmTable.UniformsPerDraw), "", "uniform draws on (0, 1)");
        Tensor[] firm = WithEmptyHistory(firms.DrawIncumbent(draws.Value));
        return new(BundleFiles.Start, [draws], WithValues(SimulatedStates, firm));
    }

    private Dictionary<string, Numbers> DefaultState()
    {
        double[][] values = context.Evaluate(WithEmptyHistory(model.Default(trial)), networks.Bindings);
        return SimulatedStates.Zip(values, (state, value) => (state.Name, new Numbers(value[0]))).ToDictionary();
    }
}
