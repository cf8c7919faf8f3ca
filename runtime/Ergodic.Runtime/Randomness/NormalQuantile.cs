namespace Ergodic.Runtime;

/// <summary>
/// Turns 32 random bits into a standard normal draw, with Acklam's rational approximation of the quantile (to 1.2e-9).
/// </summary>
internal static class NormalQuantile
{
    private const double Tail = 0.02425;

    public static double Of(uint bits)
    {
        double centred = (bits + 0.5) / (1L << 32) - 0.5, tail = 0.5 - Math.Abs(centred);
        if (tail >= Tail)
        {
            double r = centred * centred;
            return centred
                * (((((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r + 138.3577518672690) * r
                    - 30.66479806614716) * r + 2.506628277459239)
                / (((((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r + 66.80131188771972) * r
                    - 13.28068155288572) * r + 1);
        }

        double q = Math.Sqrt(-2 * Math.Log(tail));
        double size = (((((0.007784894002430293 * q + 0.3223964580411365) * q + 2.400758277161838) * q + 2.549732539343734) * q
                - 4.374664141464968) * q - 2.938163982698783)
            / ((((0.007784695709041462 * q + 0.3224671290700398) * q + 2.445134137142996) * q + 3.754408661907416) * q + 1);
        return Math.CopySign(size, centred);
    }
}
