using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Lays out a solved <see cref="ControlModel"/> as the graphs of a bundle.</summary>
internal sealed class ControlExport
{
    public const string ValueGap = "value_gap";

    private const string FeaturesByDate = "features_at_this_date";

    // The limit on the value's error state by state, over that on its mean.
    private const double ByStateOverMean = 3;

    // The certificate draws a quarter as many paths as the default preset's results do, within these bounds.
    private const int FewestCertificatePaths = 2, MostCertificatePaths = 1024;

    // The domain reaches beyond the features that the value fit saw: by a share of their range, and by a constant.
    private const double RelativeMargin = 0.1, AbsoluteMargin = 0.05;

    private readonly ControlExpressions expressions;
    private readonly ControlModel model;
    private readonly ValueFit fit;
    private readonly Port time, shocks, features;
    private readonly Port[] states, values;
    private readonly Tensor chosen, nextTime, policyOutputs, fittedValue;
    private readonly Period period;

    public ControlExport(ControlExpressions expressions, Decisions decisions, ValueFit fit)
    {
        (this.expressions, model, this.fit) = (expressions, expressions.Model, fit);
        time = new(Ports.Time, Input(Ports.Time), "years", "the time since the start");
        states = [.. model.States.Zip(expressions.States, (state, symbol) => state.With(symbol))];
        shocks = new(Ports.Shocks, expressions.Shocks, "", Shock.Describe(model.Shocks));
        features = new(Ports.Features, expressions.Features(time.Value), "", "what the networks see");
        chosen = Vector(decisions.Chosen);

        // Rounding to a whole count of periods keeps errors from building up in t.
        Tensor periodNumber = time.Value / model.Dt;
        nextTime = Floor(periodNumber + 1.5) * model.Dt;

        policyOutputs = expressions.Policy.Apply(features.Value, decisions.KnotWeights, periodNumber);
        Tensor valueOutputs = expressions.Value.Apply(features.Value, fit.Weights, periodNumber);
        fittedValue = valueOutputs[0];
        period = expressions.Advance(time.Value, policyOutputs, valueOutputs, simulation: true);
        values = period.Value.Count > 0
            ? [.. period.Value]
            : [new("value", fittedValue, "utility", "the objective still to come")];
    }

    private Port[] TimeAndStates => [time, .. states];

    private Port[] Observables => [.. values, .. period.Policy];

    public Solution Solution(ControlRecipe recipe, int usualFreshPaths, SolverContext context)
    {
        Port[] point = [time, .. states.Where((_, i) => !model.States[i].IsAccount)];
        GraphDefinition[] graphs =
        [
            new(BundleFiles.Policy, point, period.Policy),
            new(BundleFiles.Value, point, values),
            new(BundleFiles.Volatility, point, period.Volatility),
            StepGraph(),
            ResidualGraph(),
            TerminalGraph(),
            SampleGraph(),
        ];

        Tensor[] firstStates = expressions.Start(chosen, draws: null);
        double[][] firstNumbers = context.Evaluate([0, .. firstStates]);
        int certificatePaths = Math.Clamp(usualFreshPaths / 4, FewestCertificatePaths, MostCertificatePaths);
        certificatePaths = (int)(context.Adjustments.Paths * certificatePaths);
        return new()
        {
            Graphs = [.. graphs.Where(graph => graph.Outputs.Count > 0)],
            Weights = [],
            States = [.. TimeAndStates.Select(port => port.Name)],
            Shocks = model.Shocks,
            Observables = [.. states.Concat(Observables).Select(port => port.Name)],
            Step = model.Dt,
            LongestStep = model.Dt,
            Horizon = new(model.Periods, model.LastDate, recipe.Antithetic, certificatePaths),
            Domain = Domain(),
            Checks = Checks(),
            DefaultState = TimeAndStates
                .Zip(firstNumbers, (port, numbers) => (port.Name, new Numbers(numbers, isArray: port.Value.Rank > 0)))
                .ToDictionary(),
            Defaults = [.. states.Zip(firstStates, (port, first) => port with { Value = first })],
            Results = [],
        };
    }

    private static Tensor Joined(Tensor[] parts) => Concat(0, [.. parts.Select(part => part.Reshape(part.Size))]);

    // The runtime counts time as the first state. No decision moves it, so its costate is given as 0.
    private static Port CostatePort(Tensor[] costates) =>
        new(Ports.Costate, Joined([0, .. costates]), "", "the objective's slope in the states");

    private GraphDefinition StepGraph()
    {
        Tensor record = ControlExpressions.Record(period, fittedValue);
        Port[] inputs = [.. TimeAndStates, shocks, GraphDefinition.StepLength(Input(Ports.StepLength))];
        Port[] outputs =
        [
            .. GraphDefinition.Next(TimeAndStates, [nextTime, .. period.NextStates.Values]),
            .. Observables,
            features,
            FeaturesAtDate(),
            new(Ports.Record, record, "", "the reward, and what else terminal.onnx needs"),

            // The 0 keeps the vector from being empty.
            new(Ports.Variates, Stack([0, .. period.Variates]), "", "numbers whose mean is zero"),
        ];
        return new(BundleFiles.Step, inputs, outputs);
    }

    // The model's own checks, and one period of the adjoint pass, with which the certificate tests optimality.
    private GraphDefinition ResidualGraph()
    {
        Tensor perturbation = Input(Ports.Nudge, policyOutputs.Size);
        (Tensor record, Tensor[] nextStates) = expressions.Transition(time.Value, policyOutputs + perturbation);
        Tensor next = Joined([nextTime, .. nextStates]);
        Tensor nextCostate = Input(Ports.Next(Ports.Costate), next.Size);
        Tensor byRecord = Input(Ports.RecordSlope, record.Size);
        PeriodAdjoint<Tensor> adjoint =
            Adjoint.OfPeriod([(next, nextCostate), (record, byRecord)], perturbation, expressions.States);

        Port[] inputs =
        [
            .. TimeAndStates,
            shocks,
            new(perturbation.Name, perturbation, "", "added to the policy network's outputs"),
            new(nextCostate.Name, nextCostate, "", "the objective's slope in the next states, joined into one vector"),
            new(byRecord.Name, byRecord, "", "its slope in this period's record"),
        ];
        Port[] outputs =
        [
            .. period.Checks.Select(check => check.Port),
            .. Observables,
            .. period.Volatility,
            features,
            new(Ports.NudgedStates, next, "", "the next states, joined"),
            new(Ports.NudgedRecord, record, "", "the record"),
            CostatePort(adjoint.Costates),
            new(Ports.NudgeSlope, adjoint.ByOutputs, "", "its slope in the policy network's outputs"),
        ];
        return new(BundleFiles.Residual, inputs, outputs);
    }

    // What follows from a whole path: its statistics, and the terminal condition of the adjoint pass.
    private GraphDefinition TerminalGraph()
    {
        History path = expressions.History(chosen);
        (Tensor byRecords, Tensor[] costates) =
            Adjoint.AtEnd(model.Objective(path), expressions.Records, expressions.States);
        Tensor realisedValues = model.Realised(path)[0];

        Port[] inputs = [.. TimeAndStates, new(Ports.Records, expressions.Records, "", "each period's record")];
        Port[] outputs =
        [
            .. model.Statistics(path),
            new(Ports.Unit, model.Unit(path), "", "the unit of gains in the objective"),
            new(ValueGap, realisedValues - expressions.RecordedValues, "", "realised less fitted value, by period"),
            CostatePort(costates),
            new(Ports.RecordSlopes, byRecords, "", "its slope in each period's record"),
        ];
        return new(BundleFiles.Terminal, inputs, outputs);
    }

    // The first states as training draws them.
    private GraphDefinition SampleGraph()
    {
        Tensor[] first = [0, .. expressions.Start(chosen, expressions.Shocks)];
        return new(BundleFiles.Sample, [shocks], [.. TimeAndStates.Zip(first, (port, x) => port with { Value = x })]);
    }

    // The networks have weights of their own at each date, and know only the states that training met at that date.
    private Port FeaturesAtDate()
    {
        int count = features.Value.Size;
        Tensor date = Floor(Clip(time.Value / model.Dt + 0.5, 0, model.Periods - 1));
        Tensor AtDate(Func<double, double, double> ofRange)
        {
            IEnumerable<double> table =
                fit.LeastFeatures.Zip(fit.GreatestFeatures).SelectMany(row => row.First.Zip(row.Second, ofRange));
            Tensor columns = Vector([.. Enumerable.Range(0, count).Select(i => (double)i)]);
            return Vector([.. table]).Take(date * count + columns);
        }

        // With many features, one or another is often at its extreme.
        double margin = RelativeMargin * (1 - 1.0 / count);
        Tensor scaled = (features.Value - AtDate((low, high) => (low + high) / 2))
            / AtDate((low, high) => (0.5 + margin) * (high - low) + AbsoluteMargin);
        return new(
            FeaturesByDate, Where(time.Value < (model.Periods - 0.5) * model.Dt, scaled, 0), "",
            "what the networks see, scaled so that training met -1 to 1 at this date");
    }

    private Dictionary<string, Bounds> Domain()
    {
        const double RoundingAllowance = 1e-12;
        double horizon = model.Periods * model.Dt * (1 + RoundingAllowance);

        int[] each = [.. Enumerable.Range(0, features.Value.Size)];
        double[] least = Array.ConvertAll(each, i => fit.LeastFeatures.Min(row => row[i]));
        double[] greatest = Array.ConvertAll(each, i => fit.GreatestFeatures.Max(row => row[i]));
        double Margin(int i) => RelativeMargin * (greatest[i] - least[i]) + AbsoluteMargin;
        Bounds Between(Func<int, double> low, Func<int, double> high) =>
            new(new([.. each.Select(low)]), new([.. each.Select(high)]));
        return new()
        {
            [Ports.Time] = new(new(0), new(horizon)),
            [Ports.Features] = Between(i => least[i] - Margin(i), i => greatest[i] + Margin(i)),
            [FeaturesByDate] = Between(_ => -1, _ => 1),
        };
    }

    private CheckRule[] Checks() =>
    [
        new("gain", "what a Newton step on the policy would still add to the objective, in the model's unit",
            Ports.Gain, Statistic.Max, Coverage.Optimum, model.Limits.Gain),
        new("first_order",
            "the step in the policy's outputs that its first-order conditions call for, in the worst span of time",
            Ports.FirstOrder, Statistic.Max, Coverage.Optimum, model.Limits.FirstOrder),
        new("value_fit", "mean gap between the value network and what paths realise: root mean square over periods",
            ValueGap, Statistic.Rms, Coverage.Paths, model.Limits.Value),
        new("value_by_state", "the part of that gap which the state predicts: root mean square over states and periods",
            ValueGap, Statistic.Max, Coverage.ByState, ByStateOverMean * model.Limits.Value),
        .. period.Checks.Select(check => (check with { Over = Coverage.Simulated }).Rule),
    ];
}
