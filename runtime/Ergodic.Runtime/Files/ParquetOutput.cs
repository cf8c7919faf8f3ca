using System.Diagnostics;
using Parquet;
using Parquet.Schema;

namespace Ergodic.Runtime;

/// <summary>Writes a Parquet file a row group at a time, from arrays of double, int or string, or of double? for nulls.</summary>
internal sealed class ParquetOutput : IDisposable
{
    private readonly Stream stream;
    private readonly ParquetWriter writer;
    private readonly (DataField Field, Array Values)[] columns;

    /// <summary>The arrays are the caller's buffers: fill them, then call <see cref="Write"/>. The stream becomes ours.</summary>
    public ParquetOutput(
        Stream stream, IEnumerable<(string Name, Array Values)> columns, IReadOnlyDictionary<string, string> metadata)
    {
        this.stream = stream;
        this.columns = [.. columns.Select(x =>
            (new DataField(x.Name, x.Values.GetType().GetElementType()!, x.Values is double?[]), x.Values))];
        ParquetSchema schema = new(this.columns.Select(column => column.Field));
        writer = ParquetWriter.CreateAsync(schema, stream, new() { CompressionMethod = CompressionMethod.Snappy })
            .GetAwaiter().GetResult();
        writer.CustomMetadata = metadata;
    }

    /// <summary>A whole small table, as the bytes of a file.</summary>
    public static byte[] Bytes(IReadOnlyList<(string Name, Array Values)> columns, IReadOnlyDictionary<string, string> metadata)
    {
        MemoryStream content = new();
        using ParquetOutput output = new(content, columns, metadata);
        output.Write(columns[0].Values.Length);
        output.Finish();
        return content.ToArray();
    }

    /// <summary>Writes the first rows of the buffers as one row group.</summary>
    public void Write(int rows)
    {
        // Disposing a group that failed halfway would hide the failure behind a complaint about missing columns.
        ParquetRowGroupWriter group = writer.CreateRowGroup();
        foreach ((DataField field, Array values) in columns)
        {
            (values switch
            {
                double[] numbers => group.WriteAsync<double>(field, numbers.AsMemory(0, rows)),
                double?[] optional => group.WriteAsync<double>(field, optional.AsMemory(0, rows)),
                int[] integers => group.WriteAsync<int>(field, integers.AsMemory(0, rows)),
                string[] texts => group.WriteAsync(field, texts[..rows]),
                _ => throw new UnreachableException(),
            }).GetAwaiter().GetResult();
        }
        group.Dispose();
    }

    /// <summary>Writes the footer. Without it, no reader takes the file for a whole one.</summary>
    public void Finish()
    {
        writer.DisposeAsync().AsTask().GetAwaiter().GetResult();
        (stream as FileStream)?.Flush(flushToDisk: true);
    }

    public void Dispose() => stream.Dispose();
}
