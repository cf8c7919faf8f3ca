using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The moments of some replicas at one trial of the parameters.</summary>
/// <param name="Values">A row for each replica.</param>
/// <param name="Idiosyncratic">
/// In a panel of agents, each replica's <see cref="DataCovariance"/>, which misses the shocks that they share.
/// </param>
internal sealed record ReplicaMoments(Matrix<double> Values, Matrix<double>[]? Idiosyncratic);

/// <summary>
/// The moments of data, matched by their mean over simulated <see cref="Replicas"/>. So a small-sample bias, such as
/// that of an autocorrelation, is the same on both sides. With R replicas, the covariance of the gaps is 1 + 1/R times
/// that of the data's moments.
/// </summary>
internal sealed class DataMoments : IMomentSource
{
    // The data are short if their independent observations exceed the count of moments by less than this.
    private const int LeastSpareObservations = 15;

    private const int UsualCovarianceReplicas = 200, ReplicasForEachMoment = 10;

    // A moment's sampling error is only rounding below this share of its size.
    private const double Rounding = 1e-13;

    private readonly ObservedData data;
    private readonly Replicas replicas;
    private readonly EstimationSettings settings;
    private readonly bool hasSharedShocks;

    // Each trial is simulated once, though a later stage measures its gaps anew.
    private readonly Dictionary<string, ReplicaMoments> simulated = [];

    public DataMoments(Bundle bundle, EstimationSettings settings, ObservedData data, Workers workers)
    {
        (this.settings, this.data) = (settings, data);
        SampleMoment[] measured = Measure(data.Sample);
        RefuseUndefined(measured);
        Targets = Vector<double>.Build.DenseOfEnumerable(measured.Select(moment => moment.Value));
        Own = new(data.Sample, measured, data.Choices.Lags);
        replicas = new(bundle, settings, data, workers);
        hasSharedShocks = data.UnitsAreAgents && bundle.Manifest is { Agents: not null, Shocks.Count: > 0 };
        Summary = DataSummary.Of(data, settings.Data!);
        Assumptions = [.. data.Warnings, .. DataWarnings.OfData(data, bundle.Manifest), .. replicas.Assumptions];
        if (settings.Replicas is int count && (count < Names.Length + ReplicasForEachMoment || count > 1_000_000))
        {
            throw new InputException(
                $"--replicas must be from {Names.Length + ReplicasForEachMoment} to a million here, not {count}.");
        }
    }

    public string[] Names => [.. data.Moments.Select(moment => moment.Name)];

    public Vector<double> Targets { get; }

    public bool HasSamplingError => true;

    public DataSummary Summary { get; }

    public IEnumerable<string> Assumptions { get; }

    public string Method => MethodWith(Own.Method);

    public IEnumerable<string> Warnings => Own.Independent >= LeastSpareObservations + Names.Length
        ? SimulationWarnings
        :
        [
            .. SimulationWarnings,
            "The data are short for their persistence and this many moments. Standard errors are likely too small, "
                + "and J too large. --covariance replicas takes them from the model.",
        ];

    public IEnumerable<string> SimulationWarnings => replicas.Warnings;

    public DataCovariance Own { get; }

    public IEnumerable<SampleStatistic> Statistics => data.Moments.Select(moment => moment.Statistic);

    /// <summary>What the noise of the model's moments multiplies the covariance by.</summary>
    public double NoiseFactor => 1 + 1.0 / replicas.Count;

    private bool AddsSharedShocks => hasSharedShocks && Own.ServesForAgents;

    public string MethodWith(string covariance)
    {
        int units = data.Raw.Length, rows = data.Timetable.Rows.Sum(own => own.Count(row => row >= 0));
        return $"{rows} observations of {units} unit{(units == 1 ? "" : "s")}, {data.Sample.Every:G4} years apart; "
            + $"{covariance}; {replicas.Count} simulated replicas";
    }

    public ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials) =>
    [
        .. Simulate(trials).Select(trial =>
        {
            Vector<double> mean = Covariances.Mean(trial.Values);
            bool adds = trial is { Idiosyncratic: not null, Values.RowCount: > 1 } && double.IsFinite(mean.Sum());
            Matrix<double> covariance = adds ? WithSharedShocks(trial) : Own.Matrix;
            return new ModelMoments(mean, NoiseFactor * covariance);
        }),
    ];

    public IMomentSource? WithCovarianceAt(IReadOnlyDictionary<string, double> estimate)
    {
        bool dataServe = Own.IsEnough || data.Choices.Lags is not null;
        bool usesModel = settings.Covariance == CovarianceSource.Replicas
            || (settings.Covariance == CovarianceSource.Auto && (hasSharedShocks || !dataServe));
        if (!usesModel) return null;

        // Survey weights follow what they weight, which the replicas' do not. Only the data show what that does.
        bool keepsOwn = settings.Covariance == CovarianceSource.Auto && AddsSharedShocks
            && (dataServe || data.WeightColumn is not null);
        int count = settings.Replicas ?? Math.Max(UsualCovarianceReplicas, ReplicasForEachMoment * Names.Length);
        ReplicaMoments many = Gather(replicas.RunMore(estimate, count, sample => MeasureReplica(sample, keepsOwn)));
        return new StabilisedMoments(this, many);
    }

    public DataBesideModel Compare(IReadOnlyDictionary<string, double> estimate) =>
        new(data, replicas.RunMore(estimate, DataBesideModel.ReplicasShown, sample => sample));

    public ReplicaMoments[] Simulate(IReadOnlyList<IReadOnlyDictionary<string, double>> trials)
    {
        IReadOnlyDictionary<string, double>[] fresh =
            [.. trials.DistinctBy(Key).Where(trial => !simulated.ContainsKey(Key(trial)))];
        var measured = replicas.Run(fresh, sample => MeasureReplica(sample, AddsSharedShocks));
        foreach (var (trial, each) in fresh.Zip(measured)) simulated[Key(trial)] = Gather(each);
        return [.. trials.Select(trial => simulated[Key(trial)])];

        static string Key(IReadOnlyDictionary<string, double> trial) => string.Join(' ', trial.Values);
    }

    /// <summary>
    /// The data's own covariance, and what the shocks that agents share add to it. One economy's data cannot reveal
    /// that. In the model it is the covariance between replicas, less what idiosyncratic shocks explain.
    /// </summary>
    public Matrix<double> WithSharedShocks(ReplicaMoments trial)
    {
        Matrix<double> between = Covariances.OfRows(trial.Values);
        Matrix<double> idiosyncratic = trial.Idiosyncratic!.Aggregate((a, b) => a + b) / trial.Values.RowCount;

        // An aggregate that every agent reports alike has no error of the agents' own, to serve as its unit.
        Vector<double> variances = Own.Matrix.Diagonal().PointwiseMaximum(1e-6 * between.Diagonal());
        return Own.Matrix + Covariances.PositivePart(between - idiosyncratic, units: variances.PointwiseSqrt());
    }

    private static ReplicaMoments Gather((double[] Values, Matrix<double>? Own)[] each) => new(
        Matrix<double>.Build.DenseOfRowArrays(each.Select(replica => replica.Values)),
        each[0].Own is null ? null : [.. each.Select(replica => replica.Own!)]);

    private SampleMoment[] Measure(Observations sample) => [.. data.Moments.Select(moment => moment.Measure(sample))];

    private (double[] Values, Matrix<double>? Own) MeasureReplica(Observations sample, bool withCovariance)
    {
        SampleMoment[] moments = Measure(sample);
        return ([.. moments.Select(moment => moment.Value)], withCovariance ? Own.Of(moments) : null);
    }

    private void RefuseUndefined(SampleMoment[] measured)
    {
        foreach ((SeriesMoment moment, SampleMoment found) in data.Moments.Zip(measured))
        {
            if (FaultOf(moment, found) is not { } fault) continue;
            throw new InputException($"{moment.Name} is undefined in {settings.Data}, or has no sampling error: "
                + $"{fault}. Choose other moments {DataChoices.InTheFile}.");
        }
    }

    private string? FaultOf(SeriesMoment moment, SampleMoment found)
    {
        Term first = moment.Terms[0];
        bool isCycle = data.Series[first.Series].OfModel.Concat(data.Series[first.Series].OfBoth)
            .Concat(first.Transforms).LastOrDefault(transform => transform is not Lag) is { LeavesNoMean: true };
        if (isCycle && moment.Statistic is SampleMean or CoefficientOfVariation)
            return "the filter takes out the mean";

        double noise = found.Influences.Sum(unit => unit.Sum(Math.Abs));
        if (double.IsFinite(found.Value) && noise > Rounding * Math.Abs(found.Value)) return null;
        if (moment.Terms.Any(term => data.Sample[term].Any(unit => unit.Any(double.IsInfinity))))
            return "a series is not positive, and so has no growth rate or logarithm";
        return moment.Places(data.Sample).Count > 0
            ? "a series is constant, or repeats another"
            : "no unit is observed at the dates that it needs";
    }
}
