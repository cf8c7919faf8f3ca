using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The 401 years after the horizon, with no growth, emissions or shocks, and a fixed share of output consumed. Each
// variable is a vector over those years, computed at once: the climate is linear in its inputs, and the path of output
// is the fixed point of a contraction.
internal partial record Dsice
{
    private const int TailYears = 401;
    private const double TailConsumedShare = 0.78;

    // Each iteration shrinks the error in log output by a factor of α. They end once it has shrunk to this share.
    private const double TailTolerance = 1e-6;

    // The linear parts of the laws of motion in Advance, as matrices.
    private double[,] CarbonMatrix => new[,]
    {
        { 1 - Phi12, Phi21, 0 },
        { Phi12, 1 - Phi21 - Phi23, Phi32 },
        { 0, Phi23, 1 - Phi32 },
    };

    private double[,] HeatMatrix => new[,]
    {
        { Heat.AirFromAir, Heat.AirFromOcean },
        { Heat.OceanFromAir, Heat.OceanFromOcean },
    };

    private double[,] CapitalMatrix => new[,] { { 1 - Delta } };

    // For z' = matrix z, the response of z's first entry in each year (a column) to each entry at the start (a row).
    private static Tensor ResponseToStart(double[,] matrix)
    {
        int[] entries = [.. Enumerable.Range(0, matrix.GetLength(0))];
        var byYear = new double[TailYears][];
        byYear[0] = [.. entries.Select(j => j == 0 ? 1.0 : 0)];
        for (int year = 1; year < TailYears; year++)
        {
            double[] yearBefore = byYear[year - 1];
            byYear[year] = [.. entries.Select(j => entries.Sum(i => yearBefore[i] * matrix[i, j]))];
        }
        return Matrix(entries.Length, TailYears, (j, year) => byYear[year][j]);
    }

    // Its response in each year (a column) to what flowed into it in each earlier year (a row).
    private static Tensor ResponseToInflow(double[,] matrix)
    {
        // The first row is the entry's response to itself.
        double[] byLag = ResponseToStart(matrix).ToArray()[..TailYears];
        return Matrix(TailYears, TailYears, (inflow, year) => year > inflow ? byLag[year - inflow - 1] : 0);
    }

    // The discounted utility of those years, and what it would be on the balanced path.
    private (Tensor Utility, Tensor Usual) Tail(Named<Tensor> last)
    {
        Tensor t = Vector([.. Enumerable.Range(Horizon, TailYears).Select(year => (double)year)]);
        Tensor carbon = Stack(last[CarbonInAir], last[CarbonInUpperOcean], last[CarbonInLowerOcean]);
        Tensor M_AT = carbon.MatMul(ResponseToStart(CarbonMatrix));

        Tensor inheritedWarming = Stack(last[AirWarming], last[OceanWarming]).MatMul(ResponseToStart(HeatMatrix));
        Tensor T_AT = inheritedWarming + (Xi1 * Forcing(M_AT, t)).MatMul(ResponseToInflow(HeatMatrix));

        Tensor grossLevel = last[Zeta] * Productivity(Horizon) * Pow(Population(Horizon), 1 - Alpha);
        Tensor Y = TailOutput(grossLevel * ShareUndamaged(T_AT, TippingDamage(last)), last[Capital]);

        Tensor discounts = Pow(Beta, t);
        Tensor utility = (discounts * Utility(TailConsumedShare * Y, Horizon)).Sum();
        Tensor usual = discounts.Sum() * Utility(UsualConsumption(Horizon, last[Zeta]), Horizon);
        return (LikelihoodWeighted(utility, usual, last), usual);
    }

    // Solves Y = level K^α and K' = (1 - δ) K + (1 - p) Y, from the guess that capital stays where it starts.
    private Tensor TailOutput(Tensor level, Tensor firstCapital)
    {
        Tensor inherited = Stack(firstCapital).MatMul(ResponseToStart(CapitalMatrix));
        Tensor accumulation = ResponseToInflow(CapitalMatrix);
        Tensor Y = level * Pow(firstCapital, Alpha);
        for (double error = 1; error > TailTolerance; error *= Alpha)
        {
            Tensor K = inherited + (1 - TailConsumedShare) * Y.MatMul(accumulation);
            Y = level * Exp(Alpha * Log(K));
        }
        return Y;
    }
}
