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

    /// <summary>
    /// The same after taking a first-order autoregression out of each moment's shares, and with it put back (Andrews and Monahan
    /// 1992). Newey and West's alone is too small for persistent series. The lags are those that the remainders call for.
    /// </summary>
    public static (Matrix<double> Covariance, int Lags) Prewhitened(IReadOnlyList<double[][]> shares)
    {
        double[] rho = [.. shares.Select(Persistence)];
        double[][][] rest = [.. shares.Select((own, k) => Array.ConvertAll(own, x => Innovations(x, rho[k])))];
        int lags = Lags(rest);
        return (NeweyWest(rest, lags).MapIndexed((i, j, entry) => entry / ((1 - rho[i]) * (1 - rho[j]))), lags);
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

    // The shares of a lagged moment begin with zeros, and the first real one has no past.
    private static double[] Innovations(double[] x, double rho)
    {
        int first = Math.Max(Array.FindIndex(x, share => share != 0), 0);
        return [.. x.Select((share, t) => t <= first ? share * Math.Sqrt(1 - rho * rho) : share - rho * x[t - 1])];
    }

    private static double Persistence(double[][] own) =>
        own.Sum(x => x.Zip(x.Skip(1), (a, b) => a * b).Sum()) / own.Sum(x => x.Sum(a => a * a)) is var rho && double.IsFinite(rho)
            ? Math.Clamp(rho, -0.97, 0.97)
            : 0;
}
