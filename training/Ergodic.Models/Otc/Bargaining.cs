using Ergodic.Export;
using Ergodic.Training;
using MathNet.Numerics.LinearAlgebra;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>Nash bargaining between a buyer and a seller, integrated over all the partners that a type can meet.</summary>
/// <remarks>
/// With y = exp(-k (R_buyer - R_seller) / 2), the price is R_seller + log(u(y)) / k. A polynomial in y factorises into buyer
/// and seller, which turns a sum over pairs into running sums. The polynomials are exact at bargaining powers 1/2 and 1.
/// </remarks>
internal sealed class Bargaining
{
    /// <param name="grid">The types.</param>
    /// <param name="masses">Non-owners, then owners.</param>
    /// <param name="shape">The reservation value in each regime, up to a constant. Prices share that constant.</param>
    /// <param name="k">Risk aversion.</param>
    /// <param name="q">The seller's power.</param>
    public Bargaining(Grid grid, Tensor masses, Tensor shape, double k, double q)
    {
        Tensor up = Exp(k / 2 * shape), down = 1 / up;
        Tensor OverSellers(double[] polynomial) => Integrate(polynomial, down, up, x => grid.Above(masses[1] * x));
        Tensor OverBuyers(double[] polynomial) => Integrate(polynomial, up, down, x => grid.Below(masses[0] * x));
        BuyersGain = OverSellers(Fit(y => 1 - U(y, q) * y * y, from: 0, q)) / k;
        SellersGain = OverBuyers(Fit(y => 1 - 1 / U(y, q), from: 0, q)) / k;

        // The price is near the power-weighted mean of the two values. Where there is next to no partner, it is the agent's own.
        double[] bend = Fit(y => Math.Log(U(y, q)) + 2 * q * Math.Log(y), from: 0.1, q);
        Tensor sellers = grid.Above(masses[1]), buyers = grid.Below(masses[0]);
        BuyersPrice = shape + Mean((1 - q) * (grid.Above(masses[1] * shape) - sellers * shape) + OverSellers(bend) / k, sellers);
        SellersPrice = shape + Mean(q * (grid.Below(masses[0] * shape) - buyers * shape) + OverBuyers(bend) / k, buyers);

        static Tensor Mean(Tensor total, Tensor partners) => total / Max(partners, 1e-5);
    }

    /// <summary>The certainty equivalent of a meeting, times the mass of partners.</summary>
    public Tensor BuyersGain { get; }

    public Tensor SellersGain { get; }

    /// <summary>The mean price over partners.</summary>
    public Tensor BuyersPrice { get; }

    public Tensor SellersPrice { get; }

    /// <summary>The positive root of (1 - q) u² - (1 - 2q) u - q / y² = 0, in the form that does not cancel.</summary>
    public static double U(double y, double q)
    {
        double tilt = 1 - 2 * q, root = Math.Sqrt(tilt * tilt + 4 * q * (1 - q) / (y * y));
        return tilt >= 0 ? (tilt + root) / (2 * (1 - q)) : 2 * q / (y * y) / (root - tilt);
    }

    /// <summary>
    /// The polynomial through Chebyshev points of [from, 1.05] that is exactly zero at y = 1, where there is no surplus.
    /// </summary>
    public static double[] Fit(Func<double, double> function, double from, double q)
    {
        // The further the power is from a half, the nearer u has a branch point.
        int degree = Math.Abs(q - 0.5) switch { 0.5 => 2, <= 0.4 => 6, <= 0.45 => 8, _ => 11 };
        double[] points =
        [
            .. Enumerable.Range(0, degree).Select(i => from + (1.05 - from) * (1 + Math.Cos(Math.PI * (i + 0.5) / degree)) / 2),
            1,
        ];
        Matrix<double> powers = CreateMatrix.Dense(points.Length, points.Length, (i, j) => Math.Pow(points[i], j));
        double[] coefficients = [.. powers.Solve(CreateVector.DenseOfEnumerable(points.Select(function)))];
        coefficients = [.. coefficients.Select(value => Math.Abs(value) < 1e-9 ? 0 : value)];
        coefficients[0] = -coefficients[1..].Sum();
        return coefficients;
    }

    private static Tensor Integrate(double[] polynomial, Tensor own, Tensor partner, Func<Tensor, Tensor> overPartners)
    {
        Tensor total = 0, ownPower = 1, partnerPower = 1;
        foreach (double coefficient in polynomial)
        {
            total += coefficient * ownPower * overPartners(partnerPower);
            ownPower *= own;
            partnerPower *= partner;
        }
        return total;
    }
}
