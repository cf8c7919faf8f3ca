namespace Ergodic.Export;

/// <summary>A strided matrix among the shared numbers, such as a layer's weights.</summary>
internal readonly record struct SharedMatrix(int First, int Rows, int Columns, int RowStride, int ColumnStride)
{
    public SharedMatrix Transposed => new(First, Columns, Rows, ColumnStride, RowStride);

    /// <summary>The lowest index of any entry. A stride may be negative.</summary>
    public int LowestIndex => First + Math.Min((Rows - 1) * RowStride, 0) + Math.Min((Columns - 1) * ColumnStride, 0);

    /// <summary>The matrix at some addresses, if they are all shared and evenly spaced.</summary>
    public static SharedMatrix? At(Address[] entries, int rows, int columns)
    {
        if (entries.Length != rows * columns) return null;
        int first = entries[0].SharedIndex;
        int rowStride = rows > 1 ? entries[columns].SharedIndex - first : 0;
        int columnStride = columns > 1 ? entries[1].SharedIndex - first : 0;
        SharedMatrix matrix = new(first, rows, columns, rowStride, columnStride);
        for (int i = 0; i < entries.Length; i++)
            if (!entries[i].IsShared || entries[i].SharedIndex != matrix.IndexOf(i / columns, i % columns)) return null;
        return matrix;
    }

    /// <summary>An entry's index among the shared numbers.</summary>
    public int IndexOf(int row, int column) => First + row * RowStride + column * ColumnStride;

    /// <summary>
    /// Its columns eight at a time, or one at a time if there are fewer. The last panel may overlap the one before.
    /// </summary>
    public Panel[] Panels()
    {
        int width = Columns < Panel.FullWidth ? 1 : Panel.FullWidth;
        var panels = new Panel[(Columns + width - 1) / width];
        for (int i = 0; i < panels.Length; i++)
        {
            int column = Math.Min(i * width, Columns - width);
            panels[i] = new(FirstRow: 0, column, this with { First = IndexOf(0, column), Columns = width });
        }
        return panels;
    }
}

/// <summary>A few columns of a matrix, with the row and the column at which they start.</summary>
internal readonly record struct Panel(int FirstRow, int FirstColumn, SharedMatrix Entries)
{
    /// <summary>The columns whose sums a product keeps in registers at once.</summary>
    public const int FullWidth = 8;

    /// <summary>
    /// For a constant: a contiguous copy, added to the shared numbers, without the rows of zeros at its top and bottom.
    /// </summary>
    public Panel Packed(List<double> shared)
    {
        int width = Entries.Columns;
        var values = new double[Entries.Rows * width];
        for (int i = 0; i < values.Length; i++) values[i] = shared[Entries.IndexOf(i / width, i % width)];

        int firstRow = Math.Max(Array.FindIndex(values, value => value != 0), 0) / width;
        int endRow = (Array.FindLastIndex(values, value => value != 0) + width) / width;
        SharedMatrix packed = new(First: shared.Count, endRow - firstRow, width, RowStride: width, ColumnStride: 1);
        shared.AddRange(values.AsSpan((firstRow * width)..(endRow * width)));
        return new(firstRow, FirstColumn, packed);
    }
}
