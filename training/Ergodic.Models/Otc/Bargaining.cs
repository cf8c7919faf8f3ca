using Ergodic.Export;
using Ergodic.Training;
using MathNet.Numerics.LinearAlgebra;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Nash bargaining between a buyer and a seller, integrated over all the partners that a type can meet.
/// </summary>
/// <remarks>
/// With y = exp(-k (R_buyer - R_seller) / 2), the price is R_seller + log(u(y)) / k. A polynomial in y factorises into
/// buyer and seller, which turns a sum over pairs into running sums. It is exact at bargaining powers 1/2 and 1.
/// </remarks>
internal sealed class Bargaining
{
    // Polynomials are fitted a little beyond y = 1, where the surplus is zero.
    private const double LargestY = 1.05;

    // With a smaller mass of partners than this, the mean price tends to the agent's own reservation value.
    private const double FewestPartners = 1e-5;

    /// <param name="grid">The types.</param>
    /// <param name="masses">Their distribution.</param>
    /// <param name="shape">The reservation value in each regime, up to a constant. Prices share that constant.</param>
    /// <param name="k">Risk aversion.</param>
    /// <param name="q">The seller's power.</param>
    public Bargaining(Grid grid, Holdings masses, Tensor shape, double k, double q)
    {
        Tensor sellersFactor = Exp(k / 2 * shape);
        Tensor buyersFactor = 1 / sellersFactor;
        Tensor SellersTotal(Tensor values) => grid.Above(masses.Owners * values);
        Tensor BuyersTotal(Tensor values) => grid.Below(masses.NonOwners * values);
        Tensor OverSellers(double[] polynomial) => Integrate(polynomial, buyersFactor, sellersFactor, SellersTotal);
        Tensor OverBuyers(double[] polynomial) => Integrate(polynomial, sellersFactor, buyersFactor, BuyersTotal);
        double[] buyersGain = Fit(y => 1 - U(y, q) * y * y, from: 0, q);
        double[] sellersGain = Fit(y => 1 - 1 / U(y, q), from: 0, q);
        BuyersGain = OverSellers(buyersGain) / k;
        SellersGain = OverBuyers(sellersGain) / k;

        // The derivative of y^n / k by the surplus is -n y^n / 2.
        static double[] BySurplus(double[] polynomial) => [.. polynomial.Select((factor, n) => -n * factor / 2)];
        BuyersMarginalGain = OverSellers(BySurplus(buyersGain));
        SellersMarginalGain = OverBuyers(BySurplus(sellersGain));

        // The price is the mean of the two reservation values, weighted by power, plus a small remainder.
        double[] remainder = Fit(y => Math.Log(U(y, q)) + 2 * q * Math.Log(y), from: 0.1, q);
        Tensor sellers = SellersTotal(1);
        Tensor buyers = BuyersTotal(1);
        Tensor buyersMarkups = (1 - q) * (SellersTotal(shape) - sellers * shape) + OverSellers(remainder) / k;
        Tensor sellersMarkups = q * (BuyersTotal(shape) - buyers * shape) + OverBuyers(remainder) / k;
        BuyersPrice = shape + buyersMarkups / Max(sellers, FewestPartners);
        SellersPrice = shape + sellersMarkups / Max(buyers, FewestPartners);
    }

    /// <summary>The certainty equivalent of a meeting, times the mass of partners.</summary>
    public Tensor BuyersGain { get; }

    public Tensor SellersGain { get; }

    /// <summary>
    /// The derivative of that by the surplus. It is the bargaining power times the mass of partners for a small
    /// surplus, and vanishes for a large one.
    /// </summary>
    public Tensor BuyersMarginalGain { get; }

    public Tensor SellersMarginalGain { get; }

    /// <summary>The mean price over partners.</summary>
    public Tensor BuyersPrice { get; }

    public Tensor SellersPrice { get; }

    /// <summary>The positive root of (1 - q) u² - (1 - 2q) u - q / y² = 0, in the form that does not cancel.</summary>
    public static double U(double y, double q)
    {
        double tilt = 1 - 2 * q;
        double root = Math.Sqrt(tilt * tilt + 4 * q * (1 - q) / (y * y));
        return tilt >= 0 ? (tilt + root) / (2 * (1 - q)) : 2 * q / (y * y) / (root - tilt);
    }

    /// <summary>The coefficients of the polynomial through Chebyshev points that is exactly zero at y = 1.</summary>
    public static double[] Fit(Func<double, double> function, double from, double q)
    {
        // The further the power is from a half, the nearer u has a branch point.
        int degree = Math.Abs(q - 0.5) switch { 0.5 => 2, <= 0.4 => 6, <= 0.45 => 8, _ => 11 };
        double Chebyshev(int i) => from + (LargestY - from) * (1 + Math.Cos(Math.PI * (i + 0.5) / degree)) / 2;
        double[] points = [.. Enumerable.Range(0, degree).Select(Chebyshev), 1];
        Matrix<double> vandermonde = CreateMatrix.Dense(degree + 1, degree + 1, (i, j) => Math.Pow(points[i], j));
        Vector<double> solved = vandermonde.Solve(CreateVector.DenseOfEnumerable(points.Select(function)));

        // A coefficient that is only rounding becomes zero, and its term then drops out of the graphs.
        double[] coefficients = [.. solved.Select(value => Math.Abs(value) < 1e-9 ? 0 : value)];
        coefficients[0] = -coefficients[1..].Sum();
        return coefficients;
    }

    // The sum over partners of a polynomial in y = own × partner.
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
