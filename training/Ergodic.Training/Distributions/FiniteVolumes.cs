namespace Ergodic.Training;

/// <summary>What a model says at the centre of each cell, with z running fastest.</summary>
/// <param name="Stay">A level-set function, which is positive where firms stay.</param>
/// <param name="Entry">The density of entrants.</param>
/// <param name="DriftX">The drift of x.</param>
/// <param name="DriftZ">The drift of z.</param>
/// <param name="VarianceZ">The square of z's volatility.</param>
internal sealed record CellFields(double[] Stay, double[] Entry, double[] DriftX, double[] DriftZ, double[] VarianceZ)
{
    public bool Stays(int cell) => Stay[cell] > 0;

    /// <summary>The density of entrants, without those who exit at once.</summary>
    public double[] EntrantsWhoStay() => [.. Entry.Select((entry, cell) => Stays(cell) ? entry : 0)];
}

/// <summary>
/// The stationary Kolmogorov forward equation of firms that drift in x, diffuse in z, enter and exit: in each cell, the
/// flow out equals the flow in plus entry. The scheme is of second order. It has linear upwinding in x, exponential
/// fitting in z (Scharfetter and Gummel 1969), and an exit boundary placed between cells where the level crosses zero.
/// A column is the cells at one x. Line Gauss-Seidel solves the system, one column's tridiagonal equations at a time.
/// </summary>
internal sealed class FiniteVolumes
{
    private const int MostSweeps = 3000;
    private const double Tolerance = 1e-9;

    // Linear upwinding ties a column to this many on either side.
    private const int Reach = 2;

    private readonly double[] edgesX;
    private readonly double height;
    private readonly CellFields at;
    private readonly int columns, rows;
    private readonly double[] source;

    // The coefficients, in each cell's equation, of the cell below it, of itself and of the cell above it.
    private readonly double[] lower, diagonal, upper;

    // The Thomas algorithm's factors of those.
    private readonly double[] inversePivot, reducedUpper;

    // The coefficients of the cells to either side, in the flow into each cell. See InflowFrom.
    private readonly double[][] inflows;

    /// <summary>Takes the edges of the cells. Those in z must be evenly spaced.</summary>
    public FiniteVolumes(double[] edgesX, double[] edgesZ, CellFields at)
    {
        (this.edgesX, this.at) = (edgesX, at);
        height = edgesZ[1] - edgesZ[0];
        (columns, rows) = (edgesX.Length - 1, edgesZ.Length - 1);
        int cells = columns * rows;
        source = at.EntrantsWhoStay();
        (lower, diagonal, upper) = (new double[cells], new double[cells], new double[cells]);
        inflows = [.. Enumerable.Range(-Reach, 2 * Reach + 1).Select(_ => new double[cells])];

        // Nothing flows through the walls of the grid.
        for (int cell = 0; cell < cells; cell++)
        {
            if (!at.Stays(cell)) continue;
            (int column, int row) = Math.DivRem(cell, rows);
            foreach (int direction in (ReadOnlySpan<int>)[-1, 1])
            {
                if (HasColumn(column + direction)) AddFluxInX(cell, column, direction);
                if (row + direction >= 0 && row + direction < rows) AddFluxInZ(cell, direction);
            }
        }

        // Each column is factored once. A cell where firms exit gets a zero, and so keeps a zero density.
        (inversePivot, reducedUpper) = (new double[cells], new double[cells]);
        for (int cell = 0; cell < cells; cell++)
        {
            bool isBottom = cell % rows == 0;
            double pivot = diagonal[cell] - (isBottom ? 0 : lower[cell] * reducedUpper[cell - 1]);
            inversePivot[cell] = at.Stays(cell) ? 1 / pivot : 0;
            reducedUpper[cell] = upper[cell] * inversePivot[cell];
        }
    }

    // The density is stored with empty columns at either end, so that every cell has all its neighbours.
    private int Padding => Reach * rows;

    /// <summary>
    /// The density in each cell, or null if firms pile up for ever. Sweeps go up and down x in turn. One that follows
    /// the drift carries firms all the way, so about as many are needed as a firm has changes of direction.
    /// </summary>
    public double[]? Solve()
    {
        var density = new double[Padding + columns * rows + Padding];
        for (int sweep = 0; sweep < MostSweeps; sweep++)
        {
            (double change, double size) = Sweep(density, isUpward: sweep % 2 == 0);
            if (!(size is > 0 and < double.PositiveInfinity)) return null;
            if (change < Tolerance * size) return density[Padding..^Padding];
        }
        return null;
    }

    // Solves each column in turn, in place. Returns the L1 norms of the change in the density and of the density.
    private (double Change, double Size) Sweep(double[] density, bool isUpward)
    {
        double[] farLeft = InflowFrom(-2), left = InflowFrom(-1), right = InflowFrom(1), farRight = InflowFrom(2);
        var eliminated = new double[rows];
        double change = 0, size = 0;
        for (int step = 0; step < columns; step++)
        {
            int bottom = (isUpward ? step : columns - 1 - step) * rows;

            // Forward elimination, up the column.
            double below = 0;
            for (int row = 0; row < rows; row++)
            {
                int cell = bottom + row, padded = Padding + cell;
                double inflow = source[cell]
                    + farLeft[cell] * density[padded - 2 * rows] + left[cell] * density[padded - rows]
                    + right[cell] * density[padded + rows] + farRight[cell] * density[padded + 2 * rows];
                below = (inflow - lower[cell] * below) * inversePivot[cell];
                eliminated[row] = below;
            }

            // Back substitution, down it.
            double above = 0;
            for (int row = rows - 1; row >= 0; row--)
            {
                int cell = bottom + row, padded = Padding + cell;
                double solved = eliminated[row] - reducedUpper[cell] * above;
                change += Math.Abs(solved - density[padded]);
                size += Math.Abs(solved);
                density[padded] = above = solved;
            }
        }
        return (change, size);
    }

    // For each cell, the coefficient of the one that is some columns to its right, or if negative to its left.
    private double[] InflowFrom(int offset) => inflows[Reach + offset];

    private bool HasColumn(int column) => column >= 0 && column < columns;

    private double Width(int column) => edgesX[column + 1] - edgesX[column];

    // The flow out of a cell through one face in x. If firms come from the cell behind, the density at the face is
    // extrapolated from there: (1 + extrapolation) × the cell's - extrapolation × the one's behind.
    private void AddFluxInX(int cell, int column, int direction)
    {
        int ahead = cell + direction * rows, behind = cell - direction * rows;
        double width = Width(column), widthAhead = Width(column + direction);
        double speed = direction * (at.DriftX[cell] * widthAhead + at.DriftX[ahead] * width) / (width + widthAhead);
        if (speed <= 0) return;

        int columnBehind = column - direction;
        bool isFed = HasColumn(columnBehind) && at.Stays(behind) && direction * at.DriftX[behind] > 0;
        double extrapolation = isFed ? width / (width + edgesX[columnBehind + 1] - edgesX[columnBehind]) : 0;
        double ofCell = speed * (1 + extrapolation), ofBehind = speed * extrapolation;

        // What leaves this cell arrives in the one ahead.
        diagonal[cell] += ofCell / width;
        InflowFrom(-direction)[cell] += ofBehind / width;
        InflowFrom(-direction)[ahead] += ofCell / widthAhead;
        InflowFrom(-2 * direction)[ahead] -= ofBehind / widthAhead;
    }

    // The flow out of a cell towards its neighbour in z, or towards the exit boundary if that comes first.
    private void AddFluxInZ(int cell, int direction)
    {
        // Below the first, Bernoulli's function is 0/0 to rounding. The second keeps the rate of exit finite.
        const double SmallPeclet = 1e-6, LeastShare = 1e-9;

        int neighbour = cell + direction;
        bool neighbourStays = at.Stays(neighbour);
        double shareOfTheWay =
            neighbourStays ? 1 : Math.Max(at.Stay[cell] / (at.Stay[cell] - at.Stay[neighbour]), LeastShare);
        double distance = height * shareOfTheWay;

        // The Péclet number is the strength of the drift against that of the diffusion, over that distance.
        double drifts = at.DriftZ[cell] + at.DriftZ[neighbour];
        double variances = at.VarianceZ[cell] + at.VarianceZ[neighbour];
        double peclet = 2 * direction * drifts * distance / variances;
        double bernoulli = Math.Abs(peclet) < SmallPeclet ? 1 + peclet / 2 : peclet / (1 - Math.Exp(-peclet));

        double rate = at.VarianceZ[cell] / 2 * bernoulli / (distance * height);
        diagonal[cell] += rate;
        if (!neighbourStays) return;
        if (direction > 0) lower[neighbour] = -rate;
        else upper[neighbour] = -rate;
    }
}
