using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The functions of an agent's type and node whose coefficients <see cref="HouseholdNetworks"/> give. Adam moves every
/// coefficient at about the same pace, so the functions' sizes are its preconditioner.
/// </summary>
internal static class TableBasis
{
    // A few cosines span all nodes, and carry the smooth part of an error, which decays slowly. The splines are local,
    // so that the stiff equations next to a borrowing limit bear on few weights.
    private const int Cosines = 4, FewestSplines = 4;
    private const double SplineSize = 0.5;

    // The size of a cosine that differs between types, beside one that all types share.
    private const double TypeContrast = 0.2;

    // Between regimes it is 1 / (1 + this × their rate of switching), for the splines too.
    private const double YearsOfRegime = 10;

    /// <summary>The matrix that takes coefficients to the entries of a table.</summary>
    public static Tensor Of(HouseholdModel model, SteadyStates steady, int splines, SolverContext context)
    {
        if (splines < FewestSplines)
            throw new InputException($"paper.splines is {splines}, but cubic splines need {FewestSplines} or more.");
        (int rows, int nodes) = (model.Agents.Types, model.Agents.Grid.Count);
        double? ofRegimes = RegimeContrast(model, steady, context);
        double Contrasts(double size, int contrast, int row) =>
            contrast == 0 ? 1 : size * Math.Cos(Math.PI * contrast * (row + 0.5) / rows);

        // Each function is the product of one over the rows and one of a node's place, from 0 to 1.
        Tensor Products(int count, Func<int, int, double> overRows, Func<int, double, double> overNodes) =>
            Matrix(rows * count, rows * nodes, (function, entry) =>
                overRows(function / count, entry / nodes) * overNodes(function % count, entry % nodes / (nodes - 1.0)));

        Tensor global = Products(
            Cosines,
            (contrast, row) => Contrasts(ofRegimes ?? TypeContrast, contrast, row),
            (degree, place) => Math.Cos(Math.PI * degree * place) / (1 + degree));
        Tensor local = Products(
            splines,
            (own, row) => ofRegimes is double size ? Contrasts(size, own, row) : own == row ? 1 : 0,
            (knot, place) => SplineSize * CubicSpline(place * (splines - 3) + 1 - knot));
        return Concat(0, global, local);
    }

    private static double? RegimeContrast(HouseholdModel model, SteadyStates steady, SolverContext context)
    {
        if (model.Scalars.FirstOrDefault(scalar => scalar.IsRegime) is not { } regime) return null;
        Tensor rate = Equilibrium.Of(steady.At(model)).Motion[regime].SwitchRate ?? 0;
        return 1 / (1 + YearsOfRegime * context.Evaluate([rate])[0][0]);
    }

    // The B-spline on the knots -2, -1, 0, 1 and 2.
    private static double CubicSpline(double x) =>
        (Math.Pow(Math.Max(2 - Math.Abs(x), 0), 3) - 4 * Math.Pow(Math.Max(1 - Math.Abs(x), 0), 3)) / 6;
}
