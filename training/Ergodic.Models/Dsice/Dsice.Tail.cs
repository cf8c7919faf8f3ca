using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The 401 years after the horizon, with no growth, emissions or shocks, and a fixed share of output consumed. All years are
// computed at once: the climate is linear in its inputs, and capital's path is the fixed point of a contraction.
internal sealed partial record Dsice
{
    private const int TailYears = 401;
    private const double TailConsumption = 0.78;

    private (Tensor Weighted, Tensor Usual) Tail(Tensor[] x)
    {
        Tensor t = Vector([.. Enumerable.Range(Horizon, TailYears).Select(year => (double)year)]);
        Tensor carbon = Stack(x[1..4]).MatMul(FirstRows(CarbonFlows));
        Tensor warming = Stack(x[4..6]).MatMul(FirstRows(HeatFlows)) + (Xi1 * Forcing(carbon, t)).MatMul(Lagged(HeatFlows));
        Tensor level = x[6] * Productivity(Horizon) * Pow(Population(Horizon), 1 - Alpha) * Undamaged(warming, x);

        double[,] survival = { { 1 - Delta } };
        Tensor inherited = Stack(x[0]).MatMul(FirstRows(survival)), lagged = Lagged(survival), output = level * Pow(x[0], Alpha);
        for (double error = 1; error > 1e-6; error *= Alpha)
            output = level * Exp(Alpha * Log(inherited + (1 - TailConsumption) * output.MatMul(lagged)));

        Tensor discounts = Pow(Beta, t), usual = discounts.Sum() * Utility(UsualConsumption(Horizon, x[6]), Horizon);
        return (Weighted((discounts * Utility(TailConsumption * output, Horizon)).Sum(), usual, x), usual);
    }

    // How the first entry of a linear system depends, in each year, on each entry at the start.
    private static Tensor FirstRows(double[,] flows)
    {
        int[] entries = [.. Enumerable.Range(0, flows.GetLength(0))];
        List<double[]> rows = [[.. entries.Select(j => j == 0 ? 1.0 : 0)]];
        while (rows.Count < TailYears) rows.Add([.. entries.Select(j => entries.Sum(i => rows[^1][i] * flows[i, j]))]);
        return Matrix(entries.Length, TailYears, (j, year) => rows[year][j]);
    }

    // How it depends on what was added to it in each earlier year.
    private static Tensor Lagged(double[,] flows)
    {
        double[] response = FirstRows(flows).ToArray();
        return Matrix(TailYears, TailYears, (added, year) => year > added ? response[year - added - 1] : 0);
    }
}
