namespace Ergodic.Training;

/// <summary>What a model says at the centre of each cell, with the second state running fastest.</summary>
internal sealed record CellFields(double[] Stay, double[] Entry, double[] DriftX, double[] DriftZ, double[] VarianceZ);

/// <summary>
/// The stationary forward equation of firms that drift in x, diffuse in z, enter and exit. It is of second order: linear
/// upwinding in x, exponential fitting in z, and an exit boundary placed between cells where the level crosses zero.
/// </summary>
internal sealed class FiniteVolumes
{
    private const int MostSweeps = 3000, Reach = 2;
    private const double Tolerance = 1e-9;

    private readonly int columns, rows;
    private readonly double[] source, lower, diagonal, upper;

    // The weights of the cells one and two columns to either side. The middle one is unused.
    private readonly double[][] sideways;

    /// <summary>The edges in z must be evenly spaced.</summary>
    public FiniteVolumes(double[] x, double[] z, CellFields at)
    {
        (columns, rows) = (x.Length - 1, z.Length - 1);
        int cells = columns * rows;
        (lower, diagonal, upper) = (new double[cells], new double[cells], new double[cells]);
        sideways = [.. Enumerable.Range(0, 2 * Reach + 1).Select(_ => new double[cells])];
        source = [.. at.Entry.Zip(at.Stay, (entry, stay) => stay > 0 ? entry : 0)];
        for (int i = 0; i < columns; i++)
        {
            for (int j = 0; j < rows; j++)
            {
                if (!(at.Stay[i * rows + j] > 0)) continue;
                foreach (int side in (ReadOnlySpan<int>)[-1, 1])
                {
                    if (i + side >= 0 && i + side < columns) Drift(x, at, i, j, side);
                    if (j + side >= 0 && j + side < rows) Diffuse(z[1] - z[0], at, i * rows + j, side);
                }
            }
        }

        // Each column's tridiagonal system is factored once. A cell outside keeps a zero pivot, and so a zero density.
        for (int cell = 0; cell < cells; cell++)
        {
            double pivot = diagonal[cell] - (cell % rows > 0 ? lower[cell] * upper[cell - 1] : 0);
            diagonal[cell] = at.Stay[cell] > 0 ? 1 / pivot : 0;
            upper[cell] *= diagonal[cell];
        }
    }

    /// <summary>
    /// The density in each cell, or null if firms pile up for ever. Sweeps up and down x follow the drift, so they need about
    /// as many passes as a firm has changes of direction.
    /// </summary>
    public double[]? Solve()
    {
        double[] g = new double[(columns + 2 * Reach) * rows], column = new double[rows];
        for (int sweep = 0; sweep < MostSweeps; sweep++)
        {
            double change = 0, size = 0;
            for (int step = 0; step < columns; step++)
            {
                int first = (sweep % 2 == 0 ? step : columns - 1 - step) * rows;
                double carried = 0;
                for (int j = 0, cell = first; j < rows; j++, cell++)
                {
                    double inflow = source[cell] + sideways[0][cell] * g[cell] + sideways[1][cell] * g[cell + rows]
                        + sideways[3][cell] * g[cell + 3 * rows] + sideways[4][cell] * g[cell + 4 * rows];
                    column[j] = carried = (inflow - lower[cell] * carried) * diagonal[cell];
                }
                carried = 0;
                for (int j = rows - 1; j >= 0; j--)
                {
                    carried = column[j] - upper[first + j] * carried;
                    change += Math.Abs(carried - g[first + Reach * rows + j]);
                    size += Math.Abs(g[first + Reach * rows + j] = carried);
                }
            }
            if (!(size is > 0 and < double.PositiveInfinity)) return null;
            if (change < Tolerance * size) return g[(Reach * rows)..^(Reach * rows)];
        }
        return null;
    }

    // The flow out of a cell through one face in x, extrapolated from the cell behind it if firms come from there.
    private void Drift(double[] x, CellFields at, int i, int j, int side)
    {
        int cell = i * rows + j, next = cell + side * rows, behind = cell - side * rows;
        double width = x[i + 1] - x[i], ahead = x[i + side + 1] - x[i + side];
        double speed = side * (at.DriftX[cell] * ahead + at.DriftX[next] * width) / (width + ahead);
        if (speed <= 0) return;
        bool fed = i - side >= 0 && i - side < columns && at.Stay[behind] > 0 && side * at.DriftX[behind] > 0;
        double slope = fed ? width / (width + x[i - side + 1] - x[i - side]) : 0;
        diagonal[cell] += speed * (1 + slope) / width;
        sideways[Reach - side][cell] += speed * slope / width;
        sideways[Reach - side][next] += speed * (1 + slope) / ahead;
        sideways[Reach - 2 * side][next] -= speed * slope / ahead;
    }

    // The flow out of a cell towards its neighbour in z, or towards the exit boundary if that comes first.
    private void Diffuse(double height, CellFields at, int cell, int side)
    {
        int next = cell + side;
        bool stays = at.Stay[next] > 0;
        double distance = height * (stays ? 1 : Math.Max(at.Stay[cell] / (at.Stay[cell] - at.Stay[next]), 1e-9));
        double peclet = 2 * side * (at.DriftZ[cell] + at.DriftZ[next]) * distance / (at.VarianceZ[cell] + at.VarianceZ[next]);
        double fitted = Math.Abs(peclet) < 1e-6 ? 1 + peclet / 2 : peclet / (1 - Math.Exp(-peclet));
        double rate = at.VarianceZ[cell] / 2 * fitted / (distance * height);
        diagonal[cell] += rate;
        if (stays) (side > 0 ? lower : upper)[next] = -rate;
    }
}
