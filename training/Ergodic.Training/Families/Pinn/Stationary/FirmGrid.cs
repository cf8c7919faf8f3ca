namespace Ergodic.Training;

/// <summary>
/// Rectangular cells over an industry's two states. A column is at one x and a row at one z. The cells are numbered
/// with z running fastest.
/// </summary>
/// <param name="X">The cells' edges in the state that drifts.</param>
/// <param name="Z">Those in the state that diffuses, which are evenly spaced.</param>
internal sealed record FirmGrid(double[] X, double[] Z)
{
    public int Columns => X.Length - 1;

    public int Rows => Z.Length - 1;

    public int Cells => Columns * Rows;

    /// <summary>The edges of some cells of equal width.</summary>
    public static double[] Even(double low, double high, int cells) =>
        [.. Enumerable.Range(0, cells + 1).Select(i => low + (high - low) * i / cells)];

    public int Column(int cell) => cell / Rows;

    public int Row(int cell) => cell % Rows;

    public double CentreX(int cell) => (X[Column(cell)] + X[Column(cell) + 1]) / 2;

    public double CentreZ(int cell) => (Z[Row(cell)] + Z[Row(cell) + 1]) / 2;

    public double Area(int cell) => (X[Column(cell) + 1] - X[Column(cell)]) * (Z[Row(cell) + 1] - Z[Row(cell)]);

    /// <summary>The grid with each cell cut into some equal parts in each direction.</summary>
    public FirmGrid Refined(int parts)
    {
        double[] Cut(double[] edges) =>
            [.. edges.Zip(edges.Skip(1)).SelectMany(cell => Even(cell.First, cell.Second, parts)[..^1]), edges[^1]];
        return new(Cut(X), Cut(Z));
    }
}
