using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The moments of data, with the covariance that many replicas give them at an estimate.</summary>
/// <remarks>
/// In a short sample, standard deviations and autocorrelations are skewed, and lie along a curve that no covariance
/// describes. So gaps are measured on each statistic's <see cref="SampleStatistic.Stabilised"/> scale, which is
/// stretched to agree with the usual one at the data's moment.
/// </remarks>
internal sealed class StabilisedMoments : IMomentSource
{
    // However little a moment varies in the model, it keeps this share of the variance that the data show. Otherwise
    // one that the model cannot move, such as a correlation of 1, would take all the weight.
    private const double LeastShareOfOwn = 0.1;

    private readonly DataMoments plain;
    private readonly SampleStatistic[] statistics;
    private readonly Matrix<double> covariance;

    /// <param name="plain">The moments on their usual scale.</param>
    /// <param name="many">The replicas at the estimate.</param>
    public StabilisedMoments(DataMoments plain, ReplicaMoments many)
    {
        (this.plain, statistics, CovarianceReplicas) = (plain, [.. plain.Statistics], many.Values.RowCount);
        if (many.Values.Find(value => !double.IsFinite(value)) is (_, int undefined, _))
        {
            throw new SolutionException($"The model's {Names[undefined]} is undefined in some replicas at the "
                + "estimate. Choose other moments, or give --covariance data.");
        }

        Matrix<double> values = Rescaled(many.Values);
        if (many.Idiosyncratic is { } own)
        {
            covariance =
                plain.WithSharedShocks(new(values, [.. own.Select((x, i) => Rescaled(x, many.Values.Row(i)))]));
            Method = plain.MethodWith($"{plain.Own.Method}, plus the shared shocks in {CovarianceReplicas} replicas");
            return;
        }
        covariance = Covariances.OfRows(values);
        covariance.SetDiagonal(covariance.Diagonal().PointwiseMaximum(LeastShareOfOwn * plain.Own.Matrix.Diagonal()));
        Method = plain.MethodWith($"the covariance of {CovarianceReplicas} replicas at the estimate");
    }

    public string[] Names => plain.Names;

    public Vector<double> Targets => plain.Targets;

    public bool HasSamplingError => true;

    public string Method { get; }

    public DataSummary Summary => plain.Summary;

    public IEnumerable<string> Assumptions => plain.Assumptions;

    public IEnumerable<string> Warnings => plain.SimulationWarnings;

    public int CovarianceReplicas { get; }

    public ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials) =>
    [
        .. from trial in plain.Simulate(trials)
           let values = Rescaled(trial.Values)
           select new ModelMoments(Covariances.Mean(values), plain.NoiseFactor * covariance)
           {
               Shown = Covariances.Mean(trial.Values),
               Spread = values.RowCount > 1 ? Covariances.OfRows(values) : 0 * covariance,
           },
    ];

    public IMomentSource? WithCovarianceAt(IReadOnlyDictionary<string, double> estimate) =>
        plain.WithCovarianceAt(estimate);

    public DataBesideModel Compare(IReadOnlyDictionary<string, double> estimate) => plain.Compare(estimate);

    private Matrix<double> Rescaled(Matrix<double> byReplica) => byReplica.MapIndexed(
        (_, moment, value) =>
        {
            (double ofData, double derivative) = statistics[moment].Stabilised(Targets[moment]);
            return Targets[moment] + (statistics[moment].Stabilised(value).Value - ofData) / derivative;
        },
        Zeros.Include);

    // The covariance of one replica's moments, by the delta method.
    private Matrix<double> Rescaled(Matrix<double> own, Vector<double> moments)
    {
        double Slope(int i) =>
            statistics[i].Stabilised(moments[i]).Derivative / statistics[i].Stabilised(Targets[i]).Derivative;
        return own.MapIndexed((i, j, entry) => Slope(i) * entry * Slope(j));
    }
}
