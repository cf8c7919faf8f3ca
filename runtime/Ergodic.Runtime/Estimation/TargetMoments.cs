using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The moments of a targets file. The bundle's results are read from its graphs, with no noise. Any other is a moment of
/// `ergodic simulate`, pooled over simulated economies.
/// </summary>
internal sealed class TargetMoments : IMomentSource
{
    private readonly Bundle bundle;
    private readonly IReadOnlyList<Target> targets;
    private readonly SeriesSimulator? simulator;
    private readonly Dictionary<string, SeriesMoment> ofAggregates;
    private readonly Dictionary<string, (int Statistic, int Series)> ofAgents;
    private readonly string[] exact;

    public TargetMoments(Bundle bundle, EstimationSettings settings, Workers workers)
    {
        if (settings.Moments is not null)
            throw new InputException("--moments goes with --data. A targets file names its own moments.");
        (this.bundle, Manifest manifest) = (bundle, bundle.Manifest);
        string[] aggregates = [.. manifest.Observables.SelectMany(manifest.Columns)];
        string[] own = SeriesSimulator.OfAgents(manifest);
        exact = [.. manifest.Results.Where(x => !x.Value.IsArray && manifest.Variables.ContainsKey(x.Key)).Select(x => x.Key)];
        (ofAggregates, ofAgents) = (SeriesMoment.All(aggregates), OfAgents(own, 0));
        targets = Runtime.Targets.Read(settings.Targets!, [.. exact.Union(ofAggregates.Keys).Union(ofAgents.Keys)]);
        Targets = Vector<double>.Build.DenseOfEnumerable(targets.Select(target => target.Value));

        // Only the series that some target needs are kept.
        string[] simulated = [.. Names.Except(exact)];
        aggregates = [.. simulated.Where(ofAggregates.ContainsKey).Select(name => ofAggregates[name])
            .SelectMany(x => new[] { aggregates[x.First.Series], aggregates[x.Second.Series] }).Distinct()];
        own = [.. simulated.Where(ofAgents.ContainsKey).Select(name => own[ofAgents[name].Series]).Distinct()];
        (ofAggregates, ofAgents) = (SeriesMoment.All(aggregates), OfAgents(own, aggregates.Length));
        if (simulated.Length == 0) return;
        if (settings.Economies < 2)
            throw new InputException("--economies must be 2 or more, to measure the simulation's own noise.");
        Plan plan = Estimator.Planned(
            manifest, settings, settings.Economies, own.Length > 0 ? settings.Agents : 0, settings.Years, settings.Every);
        simulator = new(bundle, plan, [.. aggregates.Concat(own).Select(name => new SeriesChoice(name, ""))], workers);
    }

    public string[] Names => [.. targets.Select(target => target.Moment)];

    public Vector<double> Targets { get; }

    public string Method => (targets[0].StandardError is null ? "targets taken as exact" : "targets taken as independent")
        + (simulator?.Plan is { } plan
            ? $"; {plan.Economies} economies of {plan.Years} years"
            : "; the model's moments from its graphs");

    public IEnumerable<string> Warnings => simulator?.Domain().Warnings("simulated dates, over all trials,") ?? [];

    public ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials)
    {
        Matrix<double> given =
            Matrix<double>.Build.DenseOfDiagonalArray([.. targets.Select(x => Math.Pow(x.StandardError ?? 0, 2))]);
        ModelMoments[] moments = simulator?.Run(trials, economies =>
        {
            (double Value, double[][] Shares)[] measured = [.. Names.Select(name => Measure(name, economies))];
            return new ModelMoments(
                Vector<double>.Build.DenseOfEnumerable(measured.Select(x => x.Value)),
                given + LongRunCovariance.Clustered([.. measured.Select(x => x.Shares)]));
        }) ?? [.. trials.Select(_ => new ModelMoments(0 * Targets, given))];
        if (Names.Any(exact.Contains))
        {
            foreach ((var trial, ModelMoments own) in trials.Zip(moments))
            {
                Dictionary<string, double[]> results = bundle.AtDefaultState(Names.Where(exact.Contains), trial);
                foreach ((string name, double[] value) in results) own.Values[Array.IndexOf(Names, name)] = value[0];
            }
        }
        return moments;
    }

    private static Dictionary<string, (int, int)> OfAgents(string[] variables, int first) =>
        (from variable in variables.Index()
         from statistic in CrossSection.Names.Index()
         select ($"panel_{statistic.Item}_{variable.Item}", (statistic.Index, first + variable.Index))).ToDictionary();

    private (double Value, double[][] Shares) Measure(string name, double[][][][] economies)
    {
        if (exact.Contains(name)) return (0, [.. economies.Select(_ => Array.Empty<double>())]);
        if (!ofAgents.TryGetValue(name, out var wanted))
            return ofAggregates[name].Measure(new([.. economies.Select(agents => agents[0])], simulator!.Plan.Every));

        CrossSection section = new();
        double[] means = [.. economies.Select(agents =>
        {
            var sums = new double[CrossSection.Names.Length];
            int dates = agents[0][wanted.Series].Length;
            for (int date = 0; date < dates; date++)
                section.AddTo(sums, Array.ConvertAll(agents, agent => agent[wanted.Series][date]));
            return sums[wanted.Statistic] / dates;
        })];
        return (means.Average(), [.. means.Select(mean => new[] { (mean - means.Average()) / means.Length })]);
    }
}
