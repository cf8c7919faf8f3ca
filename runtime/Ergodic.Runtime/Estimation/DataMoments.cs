using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The moments of data, matched by their mean over simulated replicas of the same shape. So a small-sample bias, such
/// as that of an autocorrelation, is the same on both sides.
/// </summary>
/// <remarks>
/// With R replicas, the covariance of the gaps is (1 + 1/R) times that of the data's moments. That is clustered by unit
/// in a panel with enough units, and otherwise Newey-West (<see cref="LongRunCovariance"/>).
/// </remarks>
internal sealed class DataMoments : IMomentSource
{
    private const int LeastClusters = 16;

    // However many units the data have, they get this many replicas if --economies allows.
    private const int LeastReplicas = 4;

    // The data are short if their independent observations exceed the count of moments by less than this.
    private const int LeastSpareObservations = 15;

    private static readonly string[] DefaultStatistics = ["mean", "sd", "autocorr"];

    private readonly Observations data;
    private readonly SeriesMoment[] moments;
    private readonly SeriesSimulator simulator;
    private readonly Matrix<double> covariance;
    private readonly string covarianceMethod;
    private readonly int replicas, independentObservations;
    private readonly bool isClustered;

    // The units are the agents of one economy if any series is an agent's own, and otherwise separate economies.
    private readonly bool unitsAreAgents;

    public DataMoments(Bundle bundle, EstimationSettings settings, Workers workers)
    {
        if (settings.Years is not null || settings.Agents is not null)
        {
            throw new InputException(
                "With --data, simulations take the shape of the data. Leave out --years and --agents.");
        }
        Manifest manifest = bundle.Manifest;
        DataChoices choices = settings.Moments is null ? new() : DataChoices.Read(settings.Moments);
        DataFile file = DataFile.Read(settings.Data!);
        string[] agentVariables = SeriesSimulator.OfAgents(manifest);
        string[] variables = [.. manifest.Observables.SelectMany(manifest.Columns), .. agentVariables];
        SeriesChoice[] series = ObservedData.Series(file, choices, variables);
        data = ObservedData.Read(file, choices, series, settings.Every);
        moments = Choose(choices, series);

        SampleMoment[] measured = Measure(data);
        RefuseUndefined(measured, settings.Data!);
        Targets = Vector<double>.Build.DenseOfEnumerable(measured.Select(moment => moment.Value));

        double[][][] influences = [.. measured.Select(moment => moment.Influences)];
        int units = data.Units.Length;
        isClustered = units >= LeastClusters && choices.Lags is null;
        independentObservations = isClustered ? units : ObservationCount / (LongRunCovariance.Lags(influences) + 1);
        (covariance, covarianceMethod) = isClustered
            ? (LongRunCovariance.Clustered(influences), "clustered by unit")
            : NeweyWest(influences, choices.Lags);

        unitsAreAgents = series.Any(x => agentVariables.Contains(x.Model));
        replicas = unitsAreAgents
            ? settings.Economies
            : Math.Max(settings.Economies / units, Math.Min(settings.Economies, LeastReplicas));
        Plan plan = Estimator.Planned(
            manifest,
            settings,
            economies: unitsAreAgents ? replicas : replicas * units,
            agents: unitsAreAgents ? units : 0,
            years: data.Units.Max(unit => unit[0].Length) * data.Every,
            data.Every);
        simulator = new(bundle, plan, series, workers);
    }

    public string[] Names => [.. moments.Select(moment => moment.Name)];

    public Vector<double> Targets { get; }

    public string Method =>
        $"{ObservationCount} observations of {data.Units.Length} unit{(data.Units.Length == 1 ? "" : "s")}, "
        + $"{data.Every:G4} years apart; {covarianceMethod}; {replicas} simulated replicas";

    public IEnumerable<string> Warnings
    {
        get
        {
            foreach (string warning in simulator.Warnings) yield return warning;
            if (independentObservations < LeastSpareObservations + moments.Length)
            {
                yield return "The data are short for their persistence and this many moments. "
                    + "Standard errors are likely too small, and J too large.";
            }
        }
    }

    private int ObservationCount => data.Units.Sum(unit => unit[0].Length);

    public ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials) =>
        simulator.Run(trials, AverageOverReplicas);

    private static (Matrix<double> Covariance, string Method) NeweyWest(double[][][] influences, int? givenLags)
    {
        if (givenLags is null && LongRunCovariance.Prewhitened(influences) is var (prewhitened, chosenLags))
            return (prewhitened, $"Newey-West with {chosenLags} lags, prewhitened");
        int lags = givenLags ?? LongRunCovariance.Lags(influences);
        return (LongRunCovariance.NeweyWest(influences, lags), $"Newey-West with {lags} lags");
    }

    private static SeriesMoment[] Choose(DataChoices choices, SeriesChoice[] series)
    {
        Dictionary<string, SeriesMoment> known = SeriesMoment.All([.. series.Select(x => x.Name)]);
        (string Name, string Origin)[] wanted = choices.Moments
            ?? [.. series.SelectMany(x => DefaultStatistics.Select(statistic => ($"{statistic}_{x.Name}", x.Origin)))];
        return [.. wanted.Select(x => known[Runtime.Targets.KnownSpelling(x.Name, known.Keys, x.Origin)]).Distinct()];
    }

    private SampleMoment[] Measure(Observations sample) => [.. moments.Select(moment => moment.Measure(sample))];

    private void RefuseUndefined(SampleMoment[] measured, string path)
    {
        int undefined = Array.FindIndex(measured, moment =>
            !double.IsFinite(moment.Value) || moment.Influences.All(unit => unit.All(influence => influence == 0)));
        if (undefined < 0) return;
        throw new InputException(
            $"{moments[undefined].Name} is undefined in {path}, or has no sampling error: a series is "
            + "constant, or is not positive and so has no growth rate. Choose other moments with --moments.");
    }

    // The simulation is by economy, agent, series and date.
    private ModelMoments AverageOverReplicas(double[][][][] economies)
    {
        IEnumerable<double[][][]> samples =
            unitsAreAgents ? economies : economies.Select(agents => agents[0]).Chunk(data.Units.Length);
        SampleMoment[][] byReplica = [.. samples.Select(units => Measure(InShapeOfData(units)))];
        var values = Matrix<double>.Build.DenseOfRows(byReplica.Select(replica => replica.Select(x => x.Value)));
        Vector<double> mean = values.ColumnSums() / replicas;

        Matrix<double> ofData = covariance + AggregateShockCovariance(byReplica, values, mean);
        return new(mean, ofData * (1 + 1.0 / replicas));
    }

    // Cuts each simulated unit to the dates that its counterpart in the data has.
    private Observations InShapeOfData(double[][][] units)
    {
        return data with { Units = [.. units.Zip(data.Units, Cut)] };

        static double[][] Cut(double[][] simulated, double[][] observed) =>
            Array.ConvertAll(simulated, series => series[..observed[0].Length]);
    }

    // Agents share their economy's shocks, which clustering by agent misses and one economy's data cannot reveal. The
    // model says how much those add: the covariance between replicas, less what idiosyncratic shocks explain.
    private Matrix<double> AggregateShockCovariance(
        SampleMoment[][] byReplica, Matrix<double> values, Vector<double> mean)
    {
        if (!unitsAreAgents || !isClustered || replicas < 2 || !double.IsFinite(mean.Sum())) return 0 * covariance;
        Matrix<double> centred = values.MapIndexed((_, moment, value) => value - mean[moment]);
        Matrix<double> betweenReplicas = centred.TransposeThisAndMultiply(centred) / (replicas - 1);
        Matrix<double> idiosyncratic = byReplica
            .Select(replica => LongRunCovariance.Clustered([.. replica.Select(moment => moment.Influences)]))
            .Aggregate((a, b) => a + b) / replicas;
        Matrix<double> excess = betweenReplicas - idiosyncratic;

        // Noise can leave the difference indefinite. Drop its negative eigenvalues, in units of the standard errors.
        Matrix<double> scale = Matrix<double>.Build.DenseOfDiagonalVector(covariance.Diagonal().PointwiseSqrt());
        var eigen = (scale.Inverse() * excess * scale.Inverse()).Evd(Symmetricity.Symmetric);
        return scale * eigen.EigenVectors * eigen.D.PointwiseMaximum(0) * eigen.EigenVectors.Transpose() * scale;
    }
}
