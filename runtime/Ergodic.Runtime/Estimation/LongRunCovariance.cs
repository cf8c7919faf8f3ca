using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The covariance of some moments, from their observations' shares by moment, unit and date.</summary>
internal static class LongRunCovariance
{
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
        foreach (double[][] own in shares)
        {
            double rho = own.Sum(x => x.Zip(x.Skip(1), (a, b) => a * b).Sum()) / own.Sum(x => x.Sum(a => a * a));
            if (!double.IsFinite(rho)) continue;
            rho = Math.Clamp(rho, -0.97, 0.97);
            double weight = Math.Pow((1 + rho) / (1 - rho), 2);
            (above, below) = (above + weight * Math.Pow(2 * rho / (1 - rho * rho), 2), below + weight);
        }
        return below == 0 ? 0 : (int)Math.Min(1.1447 * Math.Cbrt(above / below * dates), dates / 4);
    }
}
