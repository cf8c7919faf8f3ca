namespace Ergodic.Runtime;

/// <summary>One Parquet file of a simulation, filled a row at a time or a run of rows at a time.</summary>
internal sealed class PartWriter : IColumnSink, IDisposable
{
    private readonly ParquetOutput output;
    private readonly int capacity;
    private OrderedDictionary<string, Array> buffers;
    private OrderedDictionary<string, Array>? spare;
    private Task writing = Task.CompletedTask;
    private int filled;

    /// <summary>With overlap, another thread writes each row group while the next is filled.</summary>
    public PartWriter(
        string path, IEnumerable<(string Name, Type Type)> columns, int rowsInGroup,
        IReadOnlyDictionary<string, string> metadata, bool overlap = false)
    {
        capacity = rowsInGroup;
        (buffers, spare) = (Buffers(), overlap ? Buffers() : null);
        output = new(new BlockingFile(path), columns, metadata);

        OrderedDictionary<string, Array> Buffers() => new(columns.Select(
            column => KeyValuePair.Create(column.Name, Array.CreateInstance(column.Type, capacity))));
    }

    public Span<T> Next<T>(string column, int rows) => ((T[])buffers[column]).AsSpan(filled, rows);

    /// <summary>Moves past rows that every column has filled.</summary>
    public void Advance(int rows)
    {
        filled += rows;
        if (filled == capacity) Flush();
    }

    public void Finish()
    {
        if (filled > 0) Flush();
        writing.GetAwaiter().GetResult();
        output.Finish();
    }

    public void Dispose()
    {
        // A failure of the last write is of no interest once another has ended the run.
        Task.WaitAny(writing);
        output.Dispose();
    }

    private void Flush()
    {
        IEnumerable<Array> full = buffers.Values;
        int rows = filled;
        filled = 0;
        if (spare is null)
        {
            output.Write(full, rows);
            return;
        }
        writing.GetAwaiter().GetResult();
        (buffers, spare) = (spare, buffers);
        writing = Task.Run(() => output.Write(full, rows));
    }
}
