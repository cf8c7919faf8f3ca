using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The covariance of some moments, from their observations' shares by moment, unit and date.</summary>
internal static class LongRunCovariance
{
    private const double MostPersistence = 0.97;
    private const int DatesForEachMoment = 10;

    // The autocorrelation of a growth rate has no share before the third date.
    private const int FirstWholeDate = 2;

    /// <summary>Newey and West's (1987) estimate. Units are taken to be independent.</summary>
    public static Matrix<double> NeweyWest(IReadOnlyList<double[][]> shares, int lags)
    {
        // Bartlett's weights are those of products of moving sums, which takes no longer for many lags than for few.
        Matrix<double> total = Matrix<double>.Build.Dense(shares.Count, shares.Count);
        for (int unit = 0; unit < shares[0].Length; unit++)
        {
            int dates = shares[0][unit].Length;
            Matrix<double> sums = Matrix<double>.Build.Dense(dates + lags, shares.Count);
            for (int k = 0; k < shares.Count; k++)
            {
                double sum = 0;
                for (int t = 0; t < dates + lags; t++)
                    sums[t, k] = sum += (t < dates ? shares[k][unit][t] : 0) - (t > lags ? shares[k][unit][t - lags - 1] : 0);
            }
            total += sums.TransposeThisAndMultiply(sums) / (lags + 1);
        }
        return total;
    }

    /// <summary>
    /// The same after taking a first-order vector autoregression out of the shares, and with it put back (Andrews and Monahan
    /// 1992). Newey and West's alone is too small for persistent series. The lags are those that the remainders call for.
    /// Null if the dates are too few to fit it.
    /// </summary>
    public static (Matrix<double> Covariance, int Lags)? Prewhitened(IReadOnlyList<double[][]> shares)
    {
        Matrix<double> Dates(int unit, int back) => Matrix<double>.Build.Dense(
            shares[0][unit].Length - FirstWholeDate - 1, shares.Count, (t, k) => shares[k][unit][t + FirstWholeDate + 1 - back]);
        (Matrix<double> Now, Matrix<double> Before)[] units = [.. Enumerable.Range(0, shares[0].Length)
            .Where(unit => shares[0][unit].Length > FirstWholeDate + 1).Select(unit => (Dates(unit, 0), Dates(unit, 1)))];
        double used = units.Sum(unit => unit.Now.RowCount);
        if (used < DatesForEachMoment * shares.Count) return null;

        // Between whitened shares the slopes' singular values are correlations, whatever the moments' units.
        Matrix<double> spread = NeweyWest(shares, 0), white = Inference.Whitening(spread);
        Matrix<double> products = units.Select(unit => unit.Now.TransposeThisAndMultiply(unit.Before)).Aggregate((a, b) => a + b);
        var fit = (white * products * white.Transpose()).Svd();
        Matrix<double> slopes = fit.U * fit.W.PointwiseMinimum(MostPersistence) * fit.VT;
        double[][][] byUnit = [.. units.Select(unit =>
            (white.TransposeAndMultiply(unit.Now) - (slopes * white).TransposeAndMultiply(unit.Before)).ToRowArrays())];
        double[][][] rest = [.. Enumerable.Range(0, white.RowCount).Select(k => Array.ConvertAll(byUnit, unit => unit[k]))];

        int lags = Lags(rest);
        Matrix<double> back =
            spread * white.Transpose() * (Matrix<double>.Build.DenseIdentity(white.RowCount) - slopes).Inverse();
        return ((back * NeweyWest(rest, lags)).TransposeAndMultiply(back) * (shares[0].Sum(unit => unit.Length) / used), lags);
    }

    /// <summary>Allows for any dependence within a unit. It has the usual correction for few units.</summary>
    public static Matrix<double> Clustered(IReadOnlyList<double[][]> shares)
    {
        int units = shares[0].Length;
        Matrix<double> sums = Matrix<double>.Build.Dense(units, shares.Count, (unit, k) => shares[k][unit].Sum());
        return sums.TransposeThisAndMultiply(sums) * (units / Math.Max(units - 1.0, 1));
    }

    /// <summary>Andrews's (1991) choice of lags, from a first-order autoregression of each moment's shares.</summary>
    public static int Lags(IReadOnlyList<double[][]> shares)
    {
        double above = 0, below = 0, dates = shares[0].Average(unit => unit.Length);
        foreach (double rho in shares.Select(Persistence))
        {
            double weight = Math.Pow((1 + rho) / (1 - rho), 2);
            (above, below) = (above + weight * Math.Pow(2 * rho / (1 - rho * rho), 2), below + weight);
        }
        return (int)Math.Min(1.1447 * Math.Cbrt(above / below * dates), dates / 4);
    }

    private static double Persistence(double[][] own) =>
        own.Sum(x => x.Zip(x.Skip(1), (a, b) => a * b).Sum()) / own.Sum(x => x.Sum(a => a * a)) is var rho && double.IsFinite(rho)
            ? Math.Clamp(rho, -MostPersistence, MostPersistence)
            : 0;
}
