using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The covariance of the data's moments as the data alone show it: clustered by unit in a panel with enough units, and
/// otherwise Newey-West.
/// </summary>
internal sealed class DataCovariance
{
    private const int LeastClusters = 16;

    // Below these counts, and this many for each moment, intervals from the data alone cover too seldom.
    private const int EnoughClusters = 30, EnoughStretches = 100, EnoughForEachMoment = 10;

    private readonly int? lags;
    private readonly bool isClustered;

    /// <param name="sample">The data.</param>
    /// <param name="moments">Their moments.</param>
    /// <param name="lags">The lags of Newey-West, if the user asked for it.</param>
    public DataCovariance(Observations sample, SampleMoment[] moments, int? lags)
    {
        this.lags = lags;
        isClustered = sample.Units.Length >= LeastClusters && lags is null;
        double[][][] influences = Influences(moments);
        (Matrix, Method) = Estimate(influences);

        // Unequal weights make units count for fewer, by Kish's formula.
        double[] sizes = [.. sample.Units.Select((series, unit) => sample.Weights?[unit].Sum() ?? series[0].Length)];
        int observations =
            moments.Min(moment => moment.Influences.Sum(unit => unit.Count(influence => influence != 0)));
        int clusters = moments.Min(moment => moment.Influences.Count(unit => unit.Any(influence => influence != 0)));
        Independent = isClustered
            ? Math.Min(clusters, Math.Pow(sizes.Sum(), 2) / sizes.Sum(size => size * size))
            : observations / (LongRunCovariance.Lags(influences) + 1.0);
        IsEnough = Independent >= Math.Max(
            isClustered ? EnoughClusters : EnoughStretches, EnoughForEachMoment * moments.Length);
    }

    public Matrix<double> Matrix { get; }

    public string Method { get; }

    /// <summary>The clusters, or the stretches of a series that are about independent.</summary>
    public double Independent { get; }

    /// <summary>Whether those are enough for it to be relied on.</summary>
    public bool IsEnough { get; }

    /// <summary>Whether it serves for the part of the covariance that is due to each agent's own shocks.</summary>
    public bool ServesForAgents => isClustered || lags is not null;

    /// <summary>The same estimate, from a replica's moments.</summary>
    public Matrix<double> Of(SampleMoment[] replica) => Estimate(Influences(replica)).Covariance;

    private static double[][][] Influences(SampleMoment[] moments) => [.. moments.Select(moment => moment.Influences)];

    private (Matrix<double> Covariance, string Method) Estimate(double[][][] influences)
    {
        if (isClustered) return (LongRunCovariance.Clustered(influences), "clustered by unit");
        if (lags is null && LongRunCovariance.Prewhitened(influences) is var (prewhitened, chosenLags))
            return (prewhitened, $"Newey-West with {chosenLags} lags, prewhitened");
        int used = lags ?? LongRunCovariance.Lags(influences);
        return (LongRunCovariance.NeweyWest(influences, used), $"Newey-West with {used} lags");
    }
}
