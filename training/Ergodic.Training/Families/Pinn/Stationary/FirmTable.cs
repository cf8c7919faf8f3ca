using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// An industry's stationary firms for one entrant a year, in the cells of a <see cref="FirmGrid"/>. Checkpoints hold it
/// under these names.
/// </summary>
/// <param name="EdgesX">The cells' edges in the first state.</param>
/// <param name="EdgesZ">Those in the second.</param>
/// <param name="X">The mean first state of each cell's firms.</param>
/// <param name="Z">Their mean second state.</param>
/// <param name="Masses">Their mass.</param>
/// <param name="Entrants">The chance that an entrant lands in the cell and stays.</param>
internal sealed record FirmTable(
    double[] EdgesX, double[] EdgesZ, double[] X, double[] Z, double[] Masses, double[] Entrants)
{
    /// <summary>The cells in each direction, and in all.</summary>
    public const int Side = 96, Cells = Side * Side;

    /// <summary>To <see cref="Draw"/> a firm: one for its cell, and one for each state within that.</summary>
    public const int UniformsPerDraw = 3;

    /// <summary>The most that the certificate allows of <see cref="Gap"/>.</summary>
    public const double GapLimit = 0.02;

    /// <summary>If a network gave the masses, their <see cref="DistanceFrom"/> those of finite volumes.</summary>
    public double Gap { get; init; }

    /// <summary>Adds up a density, and one of entrants, over a grid whose cells subdivide the table's evenly.</summary>
    public static FirmTable Gather(FirmGrid fine, double[] density, double[] entry)
    {
        // So that even an empty cell has mean states.
        const double LeastDensity = 1e-100;

        int parts = fine.Columns / Side;
        double[] masses = new double[Cells], entrants = new double[Cells];
        double[] totalX = new double[Cells], totalZ = new double[Cells];
        for (int part = 0; part < fine.Cells; part++)
        {
            int cell = fine.Column(part) / parts * Side + fine.Row(part) / parts;
            double mass = Math.Max(density[part], LeastDensity) * fine.Area(part);
            masses[cell] += mass;
            entrants[cell] += entry[part] * fine.Area(part);
            totalX[cell] += mass * fine.CentreX(part);
            totalZ[cell] += mass * fine.CentreZ(part);
        }

        double[] Coarse(double[] edges) => [.. edges.Where((_, i) => i % parts == 0)];
        double[] Means(double[] totals) => [.. totals.Zip(masses, (total, mass) => total / mass)];
        return new(Coarse(fine.X), Coarse(fine.Z), Means(totalX), Means(totalZ), masses, entrants);
    }

    /// <summary>The L1 distance from the masses of a table with the same cells, as a share of their sum.</summary>
    public double DistanceFrom(FirmTable other) =>
        other.Masses.Zip(Masses, (theirs, ours) => Math.Abs(theirs - ours)).Sum() / other.Masses.Sum();

    public PointMasses AsConstants() => new([Vector(X), Vector(Z)], Vector(Masses));

    /// <summary>The density and its integral from the lower corner, for a mass of one.</summary>
    public Port[] At(Tensor x, Tensor z)
    {
        const double Rounding = 1e-12;

        // Positions count cells from the lower corner, with a fraction for the place within one.
        Tensor positionX = Lookup.Position(Vector(EdgesX), x), positionZ = Lookup.Position(Vector(EdgesZ), z);
        Tensor column = Min(Floor(positionX), Side - 1), row = Min(Floor(positionZ), Side - 1);

        Tensor isOnGrid = Indicator(Min(x - EdgesX[0], z - EdgesZ[0]) > -Rounding);
        Tensor density = isOnGrid * Vector(Densities()).Take(column * Side + row);

        // The integral is bilinear between the corners of a cell.
        Tensor atCorners = Vector(SharesBelowCorners());
        Tensor onLeftEdge = atCorners.Interpolate(column * (Side + 1) + positionZ);
        Tensor onRightEdge = atCorners.Interpolate((column + 1) * (Side + 1) + positionZ);
        Tensor cdf = (column + 1 - positionX) * onLeftEdge + (positionX - column) * onRightEdge;
        return
        [
            new("g", density, "", "the stationary density, averaged over a small cell"),
            new("cdf", cdf, "", "the share of firms with both states up to these"),
        ];
    }

    /// <summary>The states of a firm, in a cell drawn in proportion to some masses, and evenly within it.</summary>
    public Tensor[] Draw(double[] masses, Tensor uniforms)
    {
        (Tensor forCell, Tensor forX, Tensor forZ) = (uniforms[0], uniforms[1], uniforms[2]);
        Tensor cell = Lookup.Draw(masses, forCell);

        // The half keeps rounding from taking a column's first cell into the column before.
        Tensor column = Floor((cell + 0.5) / Side), row = cell - column * Side;
        return [Vector(EdgesX).Interpolate(column + forX), Vector(EdgesZ).Interpolate(row + forZ)];
    }

    private double[] Densities()
    {
        FirmGrid grid = new(EdgesX, EdgesZ);
        double total = Masses.Sum();
        return [.. Masses.Select((mass, cell) => mass / total / grid.Area(cell))];
    }

    // A summed-area table: for each corner of the grid, the share of firms with both states below it.
    private double[] SharesBelowCorners()
    {
        const int CornersPerColumn = Side + 1;

        double total = Masses.Sum();
        var shares = new double[CornersPerColumn * CornersPerColumn];
        for (int cell = 0; cell < Cells; cell++)
        {
            (int column, int row) = Math.DivRem(cell, Side);
            int upperRight = (column + 1) * CornersPerColumn + row + 1, upperLeft = upperRight - CornersPerColumn;
            int lowerRight = upperRight - 1, lowerLeft = upperLeft - 1;
            shares[upperRight] = Masses[cell] / total + shares[lowerRight] + shares[upperLeft] - shares[lowerLeft];
        }
        return shares;
    }
}
