using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Lays out a solved <see cref="ControlModel"/> as the graphs of a bundle.</summary>
internal static class ControlExport
{
    public const string ValueGap = "value_gap";

    public static Solution Solution(
        ControlExpressions built, ControlRecipe recipe, Decisions decisions, ValueFit fit, SolverContext context)
    {
        ControlModel model = built.Model;
        Port time = new(Ports.Time, Input(Ports.Time), "years", "the time since the start");
        Port[] states = [time, .. model.States.Zip(built.X, (state, x) => state.With(x))];
        Port[] point = [.. states.Where((_, i) => i == 0 || !model.States[i - 1].IsAccount)];
        Tensor features = built.Features(time.Value), period = time.Value / model.Dt, chosen = Vector(decisions.Rows[^1]);
        Tensor output = built.Policy.Apply(features, decisions.Rows[..^1], period);
        Tensor fitted = built.Value.Apply(features, fit.Weights, period);
        Period now = built.Advance(time.Value, output, fitted, simulation: true);
        Port[] values =
            now.Value.Count > 0 ? [.. now.Value] : [new("value", fitted[0], "utility", "the objective still to come")];
        Port[] observed = [.. values, .. now.Policy];
        Port shocks = new(Ports.Shocks, built.Shocks, "", Shock.Describe(model.Shocks));
        Port seen = new(Ports.Features, features, "", "what the networks see");

        // Counting periods keeps rounding from building up in t.
        Tensor later = Floor(period + 1.5) * model.Dt;
        (Port[] adjointInputs, Port[] adjointOutputs) = Adjoint(built, time.Value, later, output);
        GraphDefinition[] graphs =
        [
            new(BundleFiles.Policy, point, now.Policy),
            new(BundleFiles.Value, point, values),
            new(BundleFiles.Volatility, point, now.Volatility),
            new(BundleFiles.Step, [.. states, shocks, GraphDefinition.StepLength(Input(Ports.StepLength))],
            [
                .. GraphDefinition.Next(states, [later, .. now.Next]), .. observed, seen,
                new(Ports.Record, ControlExpressions.Record(now, fitted[0]), "", "the reward, and what else terminal.onnx needs"),
                new(Ports.Variates, Stack([0, .. now.Variates]), "", "numbers whose mean is zero"),
            ]),
            new(BundleFiles.Residual, [.. states, shocks, .. adjointInputs],
                [.. now.Checks.Select(check => check.Port), .. observed, .. now.Volatility, seen, .. adjointOutputs]),
            Terminal(built, states, chosen),
        ];

        ControlLimits limits = model.Limits;
        double[] margin = [.. fit.High.Zip(fit.Low, (high, low) => 0.1 * (high - low) + 0.05)];
        return new()
        {
            Graphs = [.. graphs.Where(graph => graph.Outputs.Count > 0)],
            Weights = [],
            States = [.. states.Select(port => port.Name)],
            Shocks = model.Shocks,
            Observables = [.. states[1..].Concat(observed).Select(port => port.Name)],
            Step = model.Dt,
            LongestStep = model.Dt,
            Horizon = new(model.Periods, model.LastDate, recipe.Antithetic, Math.Clamp(recipe.FreshPaths / 4, 2, 1024)),
            Domain = new Dictionary<string, Bounds>
            {
                [Ports.Time] = new(new(0), new(model.Periods * model.Dt * (1 + 1e-12))),
                [Ports.Features] = new(
                    new([.. fit.Low.Zip(margin, (x, by) => x - by)]), new([.. fit.High.Zip(margin, (x, by) => x + by)])),
            },
            Checks =
            [
                new("gain", "what a Newton step on the policy would still add to the objective, in the model's unit",
                    Ports.Gain, Statistic.Max, Coverage.Optimum, limits.Gain),
                new("first_order",
                    "the step in the policy's outputs that its first-order conditions call for, in the worst span of time",
                    Ports.FirstOrder, Statistic.Max, Coverage.Optimum, limits.FirstOrder),
                new("value_fit", "mean gap between the value network and what paths realise: root mean square over periods",
                    ValueGap, Statistic.Rms, Coverage.Paths, limits.Value),
                .. now.Checks.Select(check => (check with { Over = Coverage.Simulated }).Rule),
            ],
            DefaultState = states.Zip(context.Evaluate([0, .. built.Start(chosen, null)]))
                .ToDictionary(x => x.First.Name, x => new Numbers(x.Second, isArray: x.First.Value.Rank > 0)),
            Defaults = [.. states[1..].Zip(built.Start(chosen, null), (port, value) => port with { Value = value })],
            Results = [],
        };
    }

    // One period backward: from the objective's slopes in the next states and in the record, to those in the states and outputs.
    private static (Port[] Inputs, Port[] Outputs) Adjoint(ControlExpressions built, Tensor t, Tensor later, Tensor output)
    {
        Tensor nudge = Input(Ports.Nudge, output.Size);
        Period nudged = built.Advance(t, output + nudge, Zeros(built.Model.Fits), simulation: false);
        Tensor next = Flat([later, .. nudged.Next]), record = ControlExpressions.Record(nudged, 0);
        Tensor costate = Input(Ports.Next(Ports.Costate), next.Size), weights = Input(Ports.RecordSlope, record.Size);
        Tensor[] slopes = ((next * costate).Sum() + (record * weights).Sum()).Gradient([nudge, .. built.X]);
        return (
            [
                new(Ports.Nudge, nudge, "", "added to the policy network's outputs"),
                new(costate.Name, costate, "", "the objective's slope in the next states, joined into one vector"),
                new(weights.Name, weights, "", "its slope in this period's record"),
            ],
            [
                new(Ports.NudgedStates, next, "", "the next states, joined"), new(Ports.NudgedRecord, record, "", "the record"),
                new(Ports.Costate, Flat([0, .. slopes[1..]]), "", "the objective's slope in the states"),
                new(Ports.NudgeSlope, slopes[0], "", "its slope in the policy network's outputs"),
            ]);
    }

    private static GraphDefinition Terminal(ControlExpressions built, Port[] states, Tensor chosen)
    {
        (ControlModel model, History path) = (built.Model, built.History(chosen));
        Tensor[] slopes = model.Objective(path).Gradient([built.Records, .. built.X]);
        return new(
            BundleFiles.Terminal, [.. states, new(Ports.Records, built.Records, "", "each period's record")],
            [
                .. model.Statistics(path), new(Ports.Unit, model.Unit(path), "", "the unit of gains in the objective"),
                new(ValueGap, model.Realised(path)[0] - built.Records.At(1, ^1), "", "realised less fitted value, by period"),
                new(Ports.Costate, Flat([0, .. slopes[1..]]), "", "the objective's slope in the states"),
                new(Ports.RecordSlopes, slopes[0], "", "its slope in each period's record"),
            ]);
    }

    private static Tensor Flat(Tensor[] parts) => Concat(0, [.. parts.Select(part => part.Reshape(part.Size))]);
}
