using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Ergodic.Runtime;

/// <summary>
/// Turns 32 random bits into a standard normal draw, with Acklam's rational approximation of the quantile (to 1.2e-9).
/// </summary>
internal static class NormalQuantile
{
    // The chance of each tail, where the approximation takes another form.
    private const double Tail = 0.02425;

    public static double Of(uint bits)
    {
        double centred = (bits + 0.5) / (1L << 32) - 0.5;
        return 0.5 - Math.Abs(centred) >= Tail ? Middle(Vector256.Create(centred)).ToScalar() : InTail(centred);
    }

    /// <summary>The same numbers for many draws, whose count is a multiple of 4.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Of(ReadOnlySpan<uint> bits, Span<double> normals)
    {
        // All go through the central formula. The one in twenty that lies in a tail is marked, and done again.
        Vector256<double> half = Vector256.Create(0.5);
        for (int first = 0; first < bits.Length; first += 64)
        {
            ulong tails = 0;
            for (int i = first; i < Math.Min(first + 64, bits.Length); i += 4)
            {
                Vector256<ulong> whole = Vector256.WidenLower(Vector128.Create(bits[i..]).ToVector256Unsafe());
                Vector256<double> centred = (Vector256.ConvertToDouble(whole) + half) * (1.0 / (1L << 32)) - half;
                Middle(centred).CopyTo(normals[i..]);
                tails |= (ulong)Vector256.LessThan(half - Vector256.Abs(centred), Vector256.Create(Tail))
                    .ExtractMostSignificantBits() << (i - first);
            }
            for (; tails != 0; tails &= tails - 1)
            {
                int i = first + BitOperations.TrailingZeroCount(tails);
                normals[i] = Of(bits[i]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> Middle(Vector256<double> centred)
    {
        Vector256<double> r = centred * centred;
        Vector256<double> numerator = Polynomial(
            r, -39.69683028665376, 220.9460984245205, -275.9285104469687,
            138.3577518672690, -30.66479806614716, 2.506628277459239);
        Vector256<double> denominator = Polynomial(
            r, -54.47609879822406, 161.5858368580409, -155.6989798598866,
            66.80131188771972, -13.28068155288572, 1);
        return centred * numerator / denominator;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> Polynomial(
        Vector256<double> r, double a, double b, double c, double d, double e, double f)
    {
        // Horner's rule.
        Vector256<double> sum = a * r + Vector256.Create(b);
        sum = sum * r + Vector256.Create(c);
        sum = sum * r + Vector256.Create(d);
        sum = sum * r + Vector256.Create(e);
        return sum * r + Vector256.Create(f);
    }

    private static double InTail(double centred)
    {
        double q = Math.Sqrt(-2 * Math.Log(0.5 - Math.Abs(centred)));

        double numerator = (0.007784894002430293 * q + 0.3223964580411365) * q + 2.400758277161838;
        numerator = ((numerator * q + 2.549732539343734) * q - 4.374664141464968) * q - 2.938163982698783;
        double denominator = (0.007784695709041462 * q + 0.3224671290700398) * q + 2.445134137142996;
        denominator = (denominator * q + 3.754408661907416) * q + 1;
        return Math.CopySign(numerator / denominator, centred);
    }
}
