using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The moments of a targets file. The bundle's results are read from its graphs, with no noise. Any other is a moment
/// of `ergodic simulate`, pooled over simulated economies.
/// </summary>
/// <remarks>
/// The covariance of the gaps is that of the targets, taken as independent, plus the simulation's, clustered by
/// economy.
/// </remarks>
internal sealed class TargetMoments : IMomentSource
{
    private readonly Bundle bundle;
    private readonly IReadOnlyList<Target> targets;
    private readonly SeriesSimulator? simulator;

    // The three kinds of moment, by name.
    private readonly string[] results;
    private readonly Dictionary<string, SeriesMoment> aggregateMoments;
    private readonly Dictionary<string, PanelMoment> panelMoments;

    public TargetMoments(Bundle bundle, EstimationSettings settings, Workers workers)
    {
        if (settings.Moments is not null)
            throw new InputException("--moments goes with --data. A targets file names its own moments.");
        this.bundle = bundle;
        Manifest manifest = bundle.Manifest;
        results = [.. manifest.Results.Keys
            .Where(name => !manifest.Results[name].IsArray && manifest.Variables.ContainsKey(name))];

        string[] allAggregates = [.. manifest.Observables.SelectMany(manifest.Columns)];
        string[] allAgentVariables = manifest.AgentVariables();
        MomentNames ofAggregates = new(allAggregates);
        Dictionary<string, PanelMoment> allOfPanel = PanelMomentsOf(allAgentVariables, firstSeries: 0);
        string[] known = [.. results.Union(ofAggregates.Usual).Union(allOfPanel.Keys)];
        targets = Runtime.Targets.Read(settings.Targets!, known, ofAggregates);
        Targets = Vector<double>.Build.DenseOfEnumerable(targets.Select(target => target.Value));

        // Only the series that some target needs are simulated: the aggregates first, and then the agents' own.
        string[] simulated = [.. Names.Except(results)], ofSeries = [.. simulated.Except(allOfPanel.Keys)];
        string[] aggregates = [.. ofSeries
            .SelectMany(name => ofAggregates[name].Terms)
            .Select(term => allAggregates[term.Series])
            .Distinct()];
        string[] agentVariables = [.. simulated.Where(allOfPanel.ContainsKey)
            .Select(name => allAgentVariables[allOfPanel[name].Series])
            .Distinct()];
        aggregateMoments = ofSeries.ToDictionary(name => name, name => new MomentNames(aggregates)[name]);
        panelMoments = PanelMomentsOf(agentVariables, firstSeries: aggregates.Length);
        if (simulated.Length == 0) return;

        if (settings.Economies < 2)
            throw new InputException("--economies must be 2 or more, to measure the simulation's own noise.");
        int? agents = agentVariables.Length > 0 ? settings.Agents : 0;
        Plan plan = Estimator.Planned(manifest, settings, settings.Economies, agents, settings.Years, settings.Every);
        SimulatedSeries[] series = [.. aggregates.Concat(agentVariables).Select(name => new SimulatedSeries(name))];
        simulator = new(bundle, plan, series, workers);
        Assumptions = [.. AssumptionsOf(plan, isStated: settings.Every is not null), .. plan.Warnings(manifest)];
    }

    public string[] Names => [.. targets.Select(target => target.Moment)];

    public Vector<double> Targets { get; }

    public bool HasSamplingError => targets[0].StandardError is not null;

    public IEnumerable<string> Assumptions { get; } = [];

    public string Method
    {
        get
        {
            string errors = HasSamplingError ? "independent" : "exact";
            string source = simulator?.Plan is { } plan
                ? $"{plan.Economies} economies of {plan.Years} years, {DataSummary.Frequency(plan.Every)}"
                : "the model's moments from its graphs";
            return $"targets taken as {errors}; {source}";
        }
    }

    public IEnumerable<string> Warnings => simulator?.Warnings ?? [];

    public ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials)
    {
        double[] variances = [.. targets.Select(target => Math.Pow(target.StandardError ?? 0, 2))];
        Matrix<double> ofTargets = Matrix<double>.Build.DenseOfDiagonalArray(variances);
        ModelMoments[] moments = simulator is null
            ? [.. trials.Select(_ => new ModelMoments(0 * Targets, ofTargets))]
            : simulator.Run(trials, Pool);
        if (!Names.Any(results.Contains)) return moments;

        // The results have held their places as zeros.
        foreach ((IReadOnlyDictionary<string, double> trial, ModelMoments own) in trials.Zip(moments))
        {
            foreach ((string name, double[] value) in bundle.AtDefaultState(Names.Where(results.Contains), trial))
                own.Values[Array.IndexOf(Names, name)] = value[0];
        }
        return moments;

        ModelMoments Pool(double[][][][] economies)
        {
            SampleMoment[] measured = [.. Names.Select(name => Measure(name, economies))];
            Vector<double> values = Vector<double>.Build.DenseOfEnumerable(measured.Select(moment => moment.Value));
            Matrix<double> ofSimulation = LongRunCovariance.Clustered([.. measured.Select(x => x.Influences)]);
            return new(values, ofTargets + ofSimulation);
        }
    }

    private static Dictionary<string, PanelMoment> PanelMomentsOf(string[] variables, int firstSeries)
    {
        Dictionary<string, PanelMoment> moments = [];
        foreach ((int i, string variable) in variables.Index())
        {
            foreach ((int statistic, string name) in CrossSection.Names.Index())
                moments.Add($"panel_{name}_{variable}", new(statistic, firstSeries + i));
        }
        return moments;
    }

    private IEnumerable<string> AssumptionsOf(Plan plan, bool isStated)
    {
        string[] byFrequency =
            [.. aggregateMoments.Values.Where(x => x.Terms.Any(term => term.DependsOnFrequency)).Select(x => x.Name)];
        if (byFrequency.Length > 0 && !isStated)
        {
            yield return $"{Excerpt.List(byFrequency)}: the data behind such a target were taken to be "
                + $"{DataSummary.Frequency(plan.Every)}. If they are quarterly, give --every 0.25; if monthly, "
                + $"--every 1/12; and to state this frequency, --every {plan.Every:G6}.";
        }
        if (!HasSamplingError)
        {
            yield return "The targets have no se, so the errors and intervals are the simulation's noise alone, and "
                + "there is no test. Add a column se for confidence intervals.";
        }
    }

    // The simulation is by economy, agent, series and date. Each economy is one unit.
    private SampleMoment Measure(string name, double[][][][] economies)
    {
        if (results.Contains(name)) return new(0, [.. economies.Select(_ => Array.Empty<double>())]);
        if (panelMoments.TryGetValue(name, out PanelMoment? moment)) return moment.Measure(economies);

        // Every agent holds its economy's aggregates.
        Observations aggregates = new([.. economies.Select(agents => agents[0])], simulator!.Plan.Every);
        return aggregateMoments[name].Measure(aggregates);
    }

    /// <summary>One of <see cref="CrossSection.Names"/> for one series, averaged over dates and economies.</summary>
    private sealed record PanelMoment(int Statistic, int Series)
    {
        public SampleMoment Measure(double[][][][] economies)
        {
            CrossSection section = new();
            double[] byEconomy = [.. economies.Select(agents => MeanOverDates(section, agents))];
            double mean = byEconomy.Average();
            return new(mean, [.. byEconomy.Select(value => new[] { (value - mean) / byEconomy.Length })]);
        }

        private double MeanOverDates(CrossSection section, double[][][] agents)
        {
            var sums = new double[CrossSection.Names.Length];
            int dates = agents[0][Series].Length;
            for (int date = 0; date < dates; date++)
                section.AddTo(sums, Array.ConvertAll(agents, agent => agent[Series][date]));
            return sums[Statistic] / dates;
        }
    }
}
