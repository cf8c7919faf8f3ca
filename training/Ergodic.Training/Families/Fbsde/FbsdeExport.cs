using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Lays out a solved <see cref="FbsdeModel"/> as the graphs of a bundle.</summary>
internal static class FbsdeExport
{
    public static Solution Solution(FbsdeModel model, FbsdeRecipe recipe, NetworkSet networks)
    {
        Port[] states = [.. model.States.Select(state => state.With(Tensor.Input(state.Name, state.Shape)))];
        FbsdeSystem system = new(model, recipe, networks, Point.Join(model.States, states.Select(port => port.Value), "value"));
        Dynamics dynamics = system.Now.Dynamics;
        Port[] values = [.. model.Unknowns.Select(unknown => unknown.With(system.Now.At[unknown])), .. dynamics.Value];
        Port[] observed = [.. values, .. dynamics.Policy];
        Requirement[] checks = [.. Checks(model, system), .. dynamics.Checks];

        Port shocks = new(Ports.Shocks, Tensor.Input(Ports.Shocks, model.AllShocks.Length), "", Shock.Describe(model.AllShocks));
        Port dt = GraphDefinition.StepLength(Tensor.Input(Ports.StepLength));
        Tensor[] Confined(Tensor x) => model.Confine(system.Now.At, new(model, x));
        Tensor euler = system.Next(system.Y, shocks.Value, dt.Value).X;
        Tensor[] next = Confined(euler + system.DriftCorrection(Point.Join(model.States, Confined(euler), "value"), dt.Value));
        (Tensor uniforms, Tensor[] drawn) = Draws.Trace(model.Draw);
        GraphDefinition[] graphs =
        [
            new(BundleFiles.Policy, states, dynamics.Policy),
            new(BundleFiles.Value, states, values),
            new(BundleFiles.Volatility, states, dynamics.Volatility),
            new(BundleFiles.Step, [.. states, shocks, dt],
                [.. GraphDefinition.Next(states, next), .. observed, .. dynamics.Domain.Select(x => x.Port)]),
            new(BundleFiles.Residual, states, [.. checks.Select(check => check.Port), .. observed, .. dynamics.Volatility]),
            GraphDefinition.Sample(uniforms, states, drawn),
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
            Domain = model.States.Select(state => (state.Name, state.Bounds))
                .Concat(dynamics.Domain.Select(x => (x.Port.Name, new Bounds(new(x.Low), new(x.High))))).ToDictionary(),
            Checks = [.. checks.Select(check => check.Rule)],
            DefaultState = model.States.ToDictionary(state => state.Name, state => state.Filled(state.Default)),
            Results = [.. observed.Select(port => port.Name)],
        };
    }

    private static IEnumerable<Requirement> Checks(FbsdeModel model, FbsdeSystem system)
    {
        Point errors = new(model, system.X, system.Now.ErrorUnit * system.ExactResidual());
        foreach ((Backward unknown, Driver driver) in model.Unknowns.Zip(system.Now.Dynamics.Drivers))
        {
            yield return new(
                $"{unknown.Name}_rms", errors[unknown], driver.Limit,
                $"{driver.Error}: root mean square across the domain", Statistic.Rms);
            yield return new(
                $"{unknown.Name}_max", errors[unknown], 10 * driver.Limit, $"{driver.Error}: largest across the domain");
        }
        yield return new(
            "exposures", system.ExposureGap(), 1e-2, "gap between Z and what Itô's lemma gives, relative to its usual size");
    }
}
