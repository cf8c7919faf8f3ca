using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The covariance of some sample moments, robust to serial correlation: Newey-West (HAC), with or without prewhitening,
/// or clustered by unit.
/// </summary>
/// <remarks>
/// To first order, a moment's sampling error is the sum of its observations' influences (<see cref="SampleMoment"/>).
/// Each method takes those, by moment, unit and date, and estimates the covariance of their sums. Units are taken to be
/// independent.
/// </remarks>
internal static class LongRunCovariance
{
    // Autoregressive roots are capped at this, which keeps the corrections for them finite.
    private const double MostPersistence = 0.97;

    // Andrews's constant for the Bartlett kernel.
    private const double BartlettConstant = 1.1447;

    // Prewhitening needs this many dates for each moment.
    private const int DatesForEachMoment = 10;

    // The autocorrelation of a growth rate has no influence before the third date.
    private const int FirstWholeDate = 2;

    /// <summary>Newey and West's (1987) estimate, with the Bartlett kernel.</summary>
    public static Matrix<double> NeweyWest(IReadOnlyList<double[][]> influences, int lags)
    {
        // Products of moving sums have Bartlett's weights, and take no longer for many lags than for few.
        int moments = influences.Count, window = lags + 1;
        Matrix<double> total = Matrix<double>.Build.Dense(moments, moments);
        for (int unit = 0; unit < influences[0].Length; unit++)
        {
            int dates = influences[0][unit].Length;
            Matrix<double> movingSums = Matrix<double>.Build.Dense(dates + lags, moments);
            for (int moment = 0; moment < moments; moment++)
            {
                double[] series = influences[moment][unit];
                double sum = 0;
                for (int t = 0; t < dates + lags; t++)
                {
                    double entering = t < dates ? series[t] : 0;
                    double leaving = t >= window ? series[t - window] : 0;
                    sum += entering - leaving;
                    movingSums[t, moment] = sum;
                }
            }
            total += movingSums.TransposeThisAndMultiply(movingSums) / window;
        }
        return total;
    }

    /// <summary>
    /// Newey-West with VAR(1) prewhitening (Andrews and Monahan 1992), since alone it is too small for persistent
    /// series: fit the autoregression, apply Newey-West to its residuals, and recolour the result. The lags are those
    /// that the residuals call for. Null if the dates are too few for the fit.
    /// </summary>
    public static (Matrix<double> Covariance, int Lags)? Prewhitened(IReadOnlyList<double[][]> influences)
    {
        const int FirstWithLag = FirstWholeDate + 1;
        (Matrix<double> Now, Matrix<double> Before)[] units = [.. Enumerable.Range(0, influences[0].Length)
            .Where(unit => influences[0][unit].Length > FirstWithLag)
            .Select(unit => (ByDate(unit, lag: 0), ByDate(unit, lag: 1)))];
        double datesUsed = units.Sum(unit => unit.Now.RowCount);
        if (datesUsed < DatesForEachMoment * influences.Count) return null;

        // The fit is between standardised influences. The singular values of its coefficients are then correlations,
        // whatever the moments' units, and so can be capped.
        Matrix<double> variance = NeweyWest(influences, lags: 0);
        Matrix<double> whitening = Covariances.Whitening(variance);
        Matrix<double> autocovariance = units
            .Select(unit => unit.Now.TransposeThisAndMultiply(unit.Before))
            .Aggregate((a, b) => a + b);
        var svd = (whitening * autocovariance * whitening.Transpose()).Svd();
        Matrix<double> coefficients = svd.U * svd.W.PointwiseMinimum(MostPersistence) * svd.VT;

        double[][][] byUnit = [.. units.Select(unit => Residuals(unit.Now, unit.Before).ToRowArrays())];
        double[][][] residuals = [.. Enumerable.Range(0, whitening.RowCount)
            .Select(component => Array.ConvertAll(byUnit, unit => unit[component]))];
        int lags = Lags(residuals);

        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(whitening.RowCount);
        Matrix<double> recolouring = variance * whitening.Transpose() * (identity - coefficients).Inverse();
        Matrix<double> covariance = (recolouring * NeweyWest(residuals, lags)).TransposeAndMultiply(recolouring);
        double allDates = influences[0].Sum(unit => unit.Length);
        return (covariance * (allDates / datesUsed), lags);

        // A row for each date, and a column for each moment.
        Matrix<double> ByDate(int unit, int lag) => Matrix<double>.Build.Dense(
            influences[0][unit].Length - FirstWithLag,
            influences.Count,
            (t, moment) => influences[moment][unit][FirstWithLag + t - lag]);

        Matrix<double> Residuals(Matrix<double> now, Matrix<double> before) =>
            whitening.TransposeAndMultiply(now) - (coefficients * whitening).TransposeAndMultiply(before);
    }

    /// <summary>Allows for any dependence within a unit. It has the usual correction for few units.</summary>
    public static Matrix<double> Clustered(IReadOnlyList<double[][]> influences)
    {
        int units = influences[0].Length;
        Matrix<double> sums =
            Matrix<double>.Build.Dense(units, influences.Count, (unit, moment) => influences[moment][unit].Sum());
        return sums.TransposeThisAndMultiply(sums) * (units / Math.Max(units - 1.0, 1));
    }

    /// <summary>
    /// Andrews's (1991) plug-in choice of lags, from an AR(1) for each moment, up to a quarter of the dates.
    /// </summary>
    public static int Lags(IReadOnlyList<double[][]> influences)
    {
        double weightedSum = 0, totalWeight = 0;
        foreach (double rho in influences.Select(Autocorrelation))
        {
            double weight = Math.Pow((1 + rho) / (1 - rho), 2);
            weightedSum += weight * Math.Pow(2 * rho / (1 - rho * rho), 2);
            totalWeight += weight;
        }
        double alpha = weightedSum / totalWeight;
        double dates = influences[0].Average(unit => unit.Length);
        return (int)Math.Min(BartlettConstant * Math.Cbrt(alpha * dates), dates / 4);
    }

    // Of one moment's influences, pooled over units.
    private static double Autocorrelation(double[][] byUnit)
    {
        double products = byUnit.Sum(series => series.Zip(series.Skip(1), (before, now) => before * now).Sum());
        double squares = byUnit.Sum(series => series.Sum(x => x * x));
        double rho = products / squares;
        return double.IsFinite(rho) ? Math.Clamp(rho, -MostPersistence, MostPersistence) : 0;
    }
}
