using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Lays out a solved <see cref="FbsdeModel"/> as the graphs of a bundle.</summary>
internal static class FbsdeExport
{
    public const string Exposures = "exposures", Transversality = "transversality";

    // The largest error may be this many times the limit on the root mean square.
    private const double LargestOverRms = 10;

    // The error that builds up ahead gets half of that, since its estimate has sampling error.
    private const double AheadOverRms = 5;

    private const double ExposureLimit = 1e-2;

    /// <summary>The name of the check of the error that builds up along an unknown's paths.</summary>
    public static string Ahead(Backward unknown) => $"{unknown.Name}_ahead";

    public static Solution Solution(FbsdeModel model, FbsdeRecipe recipe, NetworkSet networks, StateSpace space)
    {
        Port[] states = [.. model.States.Select(state => state.With(Tensor.Input(state.Name, state.Shape)))];
        Tensor x = FlatArrays.Join(model.States, states.Select(port => port.Value), "value");
        FbsdeSystem system = new(model, recipe, networks, x);
        Dynamics dynamics = system.Now.Dynamics;
        Port[] values = [.. model.Unknowns.Select(unknown => unknown.With(system.Now.At[unknown])), .. dynamics.Value];
        Port[] observed = [.. values, .. dynamics.Policy];
        Requirement[] checks = [.. Checks(model, system), .. dynamics.Checks];

        Tensor draws = Tensor.Input(Ports.Shocks, model.AllShocks.Length);
        Port shocks = new(Ports.Shocks, draws, "", Shock.Describe(model.AllShocks));
        Port dt = GraphDefinition.StepLength(Tensor.Input(Ports.StepLength));
        Tensor[] next = NextStates(model, system, space, draws, dt.Value);
        (Tensor uniforms, Tensor[] drawn) = Draws.Trace(model.Draw);
        Tensor sample = space.Reflect(FlatArrays.Join(model.States, drawn, "draw"));
        GraphDefinition[] graphs =
        [
            new(BundleFiles.Policy, states, dynamics.Policy),
            new(BundleFiles.Value, states, values),
            new(BundleFiles.Volatility, states, dynamics.Volatility),
            new(BundleFiles.Step, [.. states, shocks, dt],
                [.. GraphDefinition.Next(states, next), .. observed, .. dynamics.Domain.Select(bound => bound.Port)]),
            new(BundleFiles.Residual, states,
                [.. checks.Select(check => check.Port), .. observed, .. dynamics.Volatility]),
            GraphDefinition.Sample(uniforms, states, FlatArrays.Split(model.States, sample).Values),
            AheadGraph.Of(model, system, space, states, shocks),
        ];

        return new()
        {
            Graphs = [.. graphs.Where(graph => graph.Outputs.Count > 0)],
            Weights = networks.Export(),
            States = [.. states.Select(port => port.Name)],
            Shocks = model.AllShocks,
            Observables = [.. states.Concat(observed).Select(port => port.Name)],
            Step = model.Step,
            LongestStep = 4 * model.Step,
            Domain = dynamics.DomainWith(model.States),
            Checks = [.. checks.Select(check => check.Rule), .. RulesAhead(model, system, space)],
            DefaultState = model.States.ToDictionary(state => state.Name, state => state.Filled(state.Default)),
            Results = [.. observed.Select(port => port.Name)],
        };
    }

    // Heun's rule: an Euler step, corrected by the drift at its end.
    private static Tensor[] NextStates(
        FbsdeModel model, FbsdeSystem system, StateSpace space, Tensor draws, Tensor dt)
    {
        Tensor[] Confined(Tensor x) => model.Confine(system.Now.At, new(model, space.TurnBack(x)));
        Tensor euler = system.Next(system.Y, draws, dt).X;
        Tensor end = FlatArrays.Join(model.States, Confined(euler), "value");
        return Confined(euler + system.DriftCorrection(end, dt));
    }

    private static IEnumerable<CheckRule> RulesAhead(FbsdeModel model, FbsdeSystem system, StateSpace space)
    {
        foreach (Backward unknown in model.Unknowns)
        {
            Driver driver = system.Now.Dynamics[unknown];
            yield return new(
                Ahead(unknown), $"{driver.Error}: from residuals along discounted paths, even beyond the ranges",
                unknown.Name, Statistic.Max, Coverage.Ahead, AheadOverRms * driver.Limit);
        }

        // With several unknowns, one may grow by its own equation and be held back by the others.
        bool canEnd = model.Clock is not null || space.Low.Concat(space.High).Any(end => end.Absorbs);
        if (system.Y.Size > 1 || canEnd) yield break;
        yield return new(
            Transversality, "long-run yearly growth of the discount factor, which makes a present value infinite",
            model.Unknowns[0].Name, Statistic.Max, Coverage.Transversality, Limit: 0);
    }

    private static IEnumerable<Requirement> Checks(FbsdeModel model, FbsdeSystem system)
    {
        Named<Tensor> errors = FlatArrays.Split(model.Unknowns, system.Now.ErrorUnit * system.Residual);
        foreach (Backward unknown in model.Unknowns)
        {
            Driver driver = system.Now.Dynamics[unknown];
            yield return new(
                $"{unknown.Name}_rms", errors[unknown], driver.Limit,
                $"{driver.Error}: root mean square across the domain", Statistic.Rms);
            yield return new(
                $"{unknown.Name}_max", errors[unknown], LargestOverRms * driver.Limit,
                $"{driver.Error}: largest across the domain");
        }
        yield return new(
            Exposures, system.ExposureGap(), ExposureLimit,
            "gap between Z and what Itô's lemma gives, relative to its usual size");
    }
}
