using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The moments of data, matched by their mean over simulated replicas of the same shape. So a bias of short samples, such as that
/// of an autocorrelation, is the same on both sides.
/// </summary>
internal sealed class DataMoments : IMomentSource
{
    private const int LeastClusters = 16, ShortSample = 30;

    private readonly Observations data;
    private readonly SeriesMoment[] moments;
    private readonly SeriesSimulator simulator;
    private readonly Matrix<double> covariance;
    private readonly int replicas, independent;
    private readonly string errors;
    private readonly bool ofAgents, clustered;

    public DataMoments(Bundle bundle, EstimationSettings settings, Workers workers)
    {
        if (settings.Years is not null || settings.Agents is not null)
            throw new InputException("With --data, simulations take the shape of the data. Leave out --years and --agents.");
        Manifest manifest = bundle.Manifest;
        DataChoices choices = settings.Moments is null ? new() : DataChoices.Read(settings.Moments);
        DataFile file = DataFile.Read(settings.Data!);
        string[] own = SeriesSimulator.OfAgents(manifest);
        SeriesChoice[] series =
            ObservedData.Series(file, choices, [.. manifest.Observables.SelectMany(manifest.Columns), .. own]);
        (data, moments) = (ObservedData.Read(file, choices, series, settings.Every), Choose(choices, series));

        (double Value, double[][] Shares)[] measured = [.. moments.Select(moment => moment.Measure(data))];
        static bool IsFlat((double Value, double[][] Shares) x) =>
            !double.IsFinite(x.Value) || x.Shares.All(unit => unit.All(share => share == 0));
        if (Array.FindIndex(measured, IsFlat) is >= 0 and int flat)
        {
            throw new InputException(
                $"{moments[flat].Name} is undefined in {settings.Data}, or has no sampling error: a series is "
                + "constant, or is not positive and so has no growth rate. Choose other moments with --moments.");
        }
        double[][][] shares = [.. measured.Select(x => x.Shares)];
        int units = data.Units.Length;
        clustered = units >= LeastClusters && choices.Lags is null;
        independent = clustered ? units : data.Units.Sum(unit => unit[0].Length) / (LongRunCovariance.Lags(shares) + 1);
        (covariance, errors) =
            clustered ? (LongRunCovariance.Clustered(shares), "clustered by unit") : OverTime(shares, choices.Lags);
        Targets = Vector<double>.Build.DenseOfEnumerable(measured.Select(x => x.Value));

        // The units are the agents of one economy if any series is an agent's own, and otherwise separate economies.
        ofAgents = series.Any(x => own.Contains(x.Model));
        replicas = ofAgents ? settings.Economies : Math.Max(settings.Economies / units, Math.Min(settings.Economies, 4));
        simulator = new(
            bundle, Estimator.Planned(
                manifest, settings, ofAgents ? replicas : replicas * units, ofAgents ? units : 0,
                data.Units.Max(unit => unit[0].Length) * data.Every, data.Every),
            series, workers);
    }

    public string[] Names => [.. moments.Select(moment => moment.Name)];

    public Vector<double> Targets { get; }

    public string Method =>
        $"{data.Units.Sum(unit => unit[0].Length)} observations "
        + $"of {data.Units.Length} unit{(data.Units.Length == 1 ? "" : "s")}, {data.Every:G4} years apart; "
        + $"{errors}; {replicas} simulated replicas";

    public IEnumerable<string> Warnings =>
    [
        .. simulator.Domain().Warnings("simulated dates, over all trials,"),
        .. independent < ShortSample / 2 + moments.Length
            ? new[]
            {
                "The data are short for their persistence and this many moments. "
                    + "Standard errors are likely too small, and J too large.",
            }
            : [],
    ];

    public ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials) => simulator.Run(trials, economies =>
    {
        IEnumerable<double[][][]> samples = ofAgents ? economies : economies.Select(agents => agents[0]).Chunk(data.Units.Length);
        (double Value, double[][] Shares)[][] measured = [.. samples.Select(units => data with
        {
            Units = [.. units.Zip(data.Units, (unit, like) => Array.ConvertAll(unit, values => values[..like[0].Length]))],
        }).Select(sample => moments.Select(moment => moment.Measure(sample)).ToArray())];
        Matrix<double> values = Matrix<double>.Build.DenseOfRows(measured.Select(replica => replica.Select(x => x.Value)));
        Vector<double> mean = values.ColumnSums() / replicas;
        return new ModelMoments(mean, (covariance + Shared(measured, values, mean)) * (1 + 1.0 / replicas));
    });

    private static (Matrix<double>, string) OverTime(double[][][] shares, int? given)
    {
        if (given is null && LongRunCovariance.Prewhitened(shares) is var (whitened, needed))
            return (whitened, $"Newey-West with {needed} lags, prewhitened");
        int lags = given ?? LongRunCovariance.Lags(shares);
        return (LongRunCovariance.NeweyWest(shares, lags), $"Newey-West with {lags} lags");
    }

    private static SeriesMoment[] Choose(DataChoices choices, SeriesChoice[] series)
    {
        Dictionary<string, SeriesMoment> known = SeriesMoment.All([.. series.Select(x => x.Name)]);
        (string Name, string Origin)[] wanted = choices.Moments
            ?? [.. series.SelectMany(x =>
                new[] { "mean", "sd", "autocorr" }.Select(statistic => ($"{statistic}_{x.Name}", x.Origin)))];
        return [.. wanted.Select(x => known[Runtime.Targets.KnownSpelling(x.Name, known.Keys, x.Origin)]).Distinct()];
    }

    // Agents share their economy's shocks, which one economy's data cannot reveal. The model says how much those add: the spread
    // between replicas, less what their agents' own luck explains.
    private Matrix<double> Shared((double Value, double[][] Shares)[][] measured, Matrix<double> values, Vector<double> mean)
    {
        if (!ofAgents || !clustered || replicas < 2 || !double.IsFinite(mean.Sum())) return 0 * covariance;
        Matrix<double> scale = Matrix<double>.Build.DenseOfDiagonalVector(covariance.Diagonal().PointwiseSqrt());
        Matrix<double> centred = values.MapIndexed((_, k, x) => x - mean[k]);
        Matrix<double> luck = measured.Select(replica => LongRunCovariance.Clustered([.. replica.Select(x => x.Shares)]))
            .Aggregate((a, b) => a + b) / replicas;
        Matrix<double> excess = centred.TransposeThisAndMultiply(centred) / (replicas - 1) - luck;
        var axes = (scale.Inverse() * excess * scale.Inverse()).Evd(Symmetricity.Symmetric);
        return scale * axes.EigenVectors * axes.D.PointwiseMaximum(0) * axes.EigenVectors.Transpose() * scale;
    }
}
