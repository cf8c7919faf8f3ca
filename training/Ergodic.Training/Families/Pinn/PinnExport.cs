using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>A line of the certificate that is computed from the results, given their values by name.</summary>
internal delegate Requirement ResultCheck(IReadOnlyDictionary<string, Tensor> results);

/// <summary>Lays out a solved <see cref="PinnModel"/> as the graphs of a bundle.</summary>
internal static class PinnExport
{
    // Watching for exits only at the ends of steps misses some. Moving the boundary in by this many standard deviations of a
    // step makes up for them (Broadie, Glasserman and Kou 1997).
    private const double ExitShift = 0.5826;

    /// <summary>
    /// The first model has the guesses that training started from, and the second the parameters where it ended.
    /// </summary>
    public static Solution Solution(
        PinnModel started, PinnModel model, PinnSystem system, IEnumerable<ResultCheck> further, SolverContext context)
    {
        Trial trial = new(started, system.Networks, homotopy: 0, training: false);
        if (system.Firms is not null) trial.Firms = system.Firms.AsConstants();
        PinnExpressions solved = new(model, trial);
        Port[] point = [.. model.States.Select(state => state.With(Input(state.Name)))];
        Tensor[] x = [.. point.Select(port => port.Value)];
        Local local = solved.At(x);
        Port[] results = solved.Results(), observed = [.. local.Value, .. local.Policy];
        Port[] distribution = system.Firms?.At(x) ?? (model.Moments.Count > 0 ? new Diffusion(solved).At(x[0]) : []);
        Requirement[] checks =
        [
            .. solved.Equations(x).Concat(solved.Aggregates.Equations).Where(equation => equation.Limit is not null)
                .Select(e => new Requirement(e.Name, e.Residual, e.Limit!.Value, e.Description, Statistic.Rms)),
            .. local.Checks, .. solved.Aggregates.Checks,
            .. further.Select(check => check(results.ToDictionary(port => port.Name, port => port.Value))),
        ];

        Shock[] kinds =
        [
            .. model.Shocks.Select(name => new Shock(name, ShockKind.Brownian)),
            .. Enumerable.Range(1, system.Firms is null ? 0 : 3).Select(i => new Shock($"entrant_{i}", ShockKind.Uniform)),
        ];
        Port shocks = new(Ports.Shocks, Input(Ports.Shocks, kinds.Length), "", Shock.Describe(kinds));
        Port dt = GraphDefinition.StepLength(Input(Ports.StepLength));
        Tensor[] next = model.Next(
            trial, x, local.Motion, shocks.Value.Slice(0, ..model.Shocks.Count) * Sqrt(dt.Value), dt.Value);
        Port[] history = system.Firms is null ? [] :
        [
            new("age", Input("age"), "years", "the time since this firm entered, or since the simulation began"),
            new("exits", Input("exits"), "",
                "the firms that have exited from this place in the panel, each replaced by an entrant"),
        ];
        if (system.Firms is { } firms)
            next = Turnover(solved, next, history, firms.Draw(firms.Entrants, shocks.Value.Slice(0, ^3..)), dt.Value);

        Port[] states = [.. point, .. history], aggregates = system.Firms is null ? [] : [.. solved.Aggregates.Results];
        Tensor[] fresh = [.. history.Select(_ => (Tensor)0)];
        Tensor uniforms = Input(Ports.Uniforms, model.Uniforms), draws = Input(Ports.Draws, 3);
        GraphDefinition[] graphs =
        [
            new(BundleFiles.Policy, point, local.Policy),
            new(BundleFiles.Value, point, [.. local.Value, .. distribution]),
            new(BundleFiles.Volatility, point, local.Volatility),
            new(BundleFiles.Step, [.. states, shocks, dt],
                [.. GraphDefinition.Next(states, next), .. observed, .. aggregates, .. local.Domain.Select(bound => bound.Port)]),
            new(BundleFiles.Residual, point,
                [.. checks.Select(check => check.Port), .. observed, .. distribution, .. local.Volatility, .. results]),
            GraphDefinition.Sample(uniforms, states, [.. solved.Place(uniforms), .. fresh]),
            new(BundleFiles.Start, [new(Ports.Draws, draws, "", "uniform draws on (0, 1)")],
                system.Firms is null ? [] : [.. states.Zip(
                    [.. system.Firms.Draw(system.Firms.Masses, draws), .. fresh], (port, value) => port with { Value = value })]),
        ];

        string[] recorded = [.. states.Concat(observed).Select(port => port.Name)];
        return new()
        {
            Graphs = [.. graphs.Where(graph => graph.Outputs.Count > 0)],
            Weights = system.Networks.Export(),
            States = [.. states.Select(port => port.Name)],
            Shocks = kinds,
            Observables = system.Firms is null ? recorded : [.. aggregates.Select(port => port.Name)],
            Individuals = system.Firms is null ? null : new(recorded, Counts: ["exits"]),
            Moments = model.Moments.ToDictionary(moment => moment.Name, moment => new NamedMoment(moment.Kind, moment.Of)),
            Step = model.Step,
            LongestStep = 2 * model.Step,
            Domain = local.DomainWith(model.States),
            Checks = [.. checks.Select(check => (check with { Over = Coverage.Drawn }).Rule)],
            DefaultState = states.Zip(context.Evaluate([.. model.Default(trial), .. fresh], system.Networks.Bindings))
                .ToDictionary(pair => pair.First.Name, pair => new Numbers(pair.Second[0])),
            Defaults = [.. point.Zip(model.Default(trial), (port, value) => port with { Value = value })],
            Results = [.. results.Select(port => port.Name)],
        };
    }

    // A firm that exits gives its place to an entrant who stays. The stationary distribution is then the industry's own.
    private static Tensor[] Turnover(PinnExpressions solved, Tensor[] moved, Port[] history, Tensor[] entrant, Tensor dt)
    {
        Tensor z = moved[1].Alias();
        Local there = solved.At([moved[0], z]);
        Condition stays = there.Stay > ExitShift * Abs(there.Stay.Derivative(z) * there.Motion[1].Volatility) * Sqrt(dt);
        return
        [
            .. moved.Zip(entrant, (own, other) => Where(stays, own, other)),
            Where(stays, history[0].Value + dt, 0), history[1].Value + Where(stays, 0, 1),
        ];
    }
}
