namespace Ergodic.Runtime;

/// <summary>One Parquet file of a simulation, filled a row at a time or a run of rows at a time.</summary>
internal sealed class PartWriter : IColumnSink, IDisposable
{
    private readonly Dictionary<string, Array> buffers;
    private readonly ParquetOutput output;
    private readonly int capacity;
    private int filled;

    public PartWriter(
        string path, IEnumerable<(string Name, Type Type)> columns, int rowsInGroup, IReadOnlyDictionary<string, string> metadata)
    {
        capacity = rowsInGroup;
        buffers = columns.ToDictionary(column => column.Name, column => Array.CreateInstance(column.Type, capacity));

        // Unbuffered, so that a full disk is met while writing and not again while closing.
        FileStream file = new(path, FileMode.Create, FileAccess.Write, FileShare.None, bufferSize: 0);
        output = new(file, buffers.Select(buffer => (buffer.Key, buffer.Value)), metadata);
    }

    public Span<T> Next<T>(string column, int rows) => ((T[])buffers[column]).AsSpan(filled, rows);

    /// <summary>Moves past rows that every column has filled.</summary>
    public void Advance(int rows)
    {
        filled += rows;
        if (filled < capacity) return;
        output.Write(filled);
        filled = 0;
    }

    public void Finish()
    {
        if (filled > 0) output.Write(filled);
        output.Finish();
    }

    public void Dispose() => output.Dispose();
}
