using System.Diagnostics;
using System.Reflection;
using Parquet;
using Parquet.Schema;
using ColumnMetaData = Parquet.Meta.ColumnMetaData;
using RowGroup = Parquet.Meta.RowGroup;

namespace Ergodic.Runtime;

/// <summary>
/// Writes a Parquet file a row group at a time, from arrays of double, int or string, or of double? for nulls.
/// </summary>
internal sealed class ParquetOutput : IDisposable
{
    private readonly Stream stream;
    private readonly ParquetWriter writer;
    private readonly DataField[] fields;

    /// <summary>The stream becomes ours.</summary>
    public ParquetOutput(
        Stream stream, IEnumerable<(string Name, Type Type)> columns, IReadOnlyDictionary<string, string> metadata)
    {
        this.stream = stream;
        fields = [.. columns.Select(x => new DataField(x.Name, x.Type, x.Type == typeof(double?)))];
        ParquetSchema schema = new(fields);
        try
        {
            writer = ParquetWriter.CreateAsync(schema, stream, new() { CompressionMethod = CompressionMethod.Snappy })
                .GetAwaiter().GetResult();
        }
        catch
        {
            stream.Dispose();
            throw;
        }
        writer.CustomMetadata = metadata;
    }

    /// <summary>A whole small table, as the bytes of a file.</summary>
    public static byte[] Bytes(
        IReadOnlyList<(string Name, Array Values)> columns, IReadOnlyDictionary<string, string> metadata)
    {
        MemoryStream content = new();
        IEnumerable<(string, Type)> types = columns.Select(x => (x.Name, x.Values.GetType().GetElementType()!));
        using ParquetOutput output = new(content, types, metadata);
        output.Write(columns.Select(x => x.Values), columns[0].Values.Length);
        output.Finish();
        return content.ToArray();
    }

    /// <summary>Writes the first rows of each column as one row group.</summary>
    public void Write(IEnumerable<Array> columns, int rows)
    {
        // Disposing a group that failed halfway would hide the failure behind a complaint about missing columns.
        ParquetRowGroupWriter group = writer.CreateRowGroup();
        foreach ((DataField field, Array values) in fields.Zip(columns))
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
        DropUndefinedBounds(group);
        group.Dispose();
    }

    /// <summary>Writes the footer. Without it, no reader takes the file for a whole one.</summary>
    public void Finish()
    {
        writer.DisposeAsync().AsTask().GetAwaiter().GetResult();
        (stream as FileStream)?.Flush(flushToDisk: true);
    }

    public void Dispose() => stream.Dispose();

    // The library gives NaN as the least and greatest value of a column that has one. The format forbids that, and a
    // reader that trusted it would skip the group. No option turns it off, so this reaches for the group's own record.
    private static void DropUndefinedBounds(ParquetRowGroupWriter group)
    {
        IEnumerable<ColumnMetaData?> columns = typeof(ParquetRowGroupWriter)
            .GetFields(BindingFlags.Instance | BindingFlags.NonPublic)
            .Select(field => field.GetValue(group)).OfType<RowGroup>()
            .SelectMany(record => record.Columns).Select(chunk => chunk.MetaData);
        foreach (ColumnMetaData? column in columns.Where(column => column?.Type == Parquet.Meta.Type.DOUBLE))
        {
            if (column!.Statistics is { } bounds && (IsNaN(bounds.MinValue) || IsNaN(bounds.MaxValue)))
                (bounds.Min, bounds.Max, bounds.MinValue, bounds.MaxValue) = (null, null, null, null);
        }

        static bool IsNaN(byte[]? bound) => bound is not null && double.IsNaN(BitConverter.ToDouble(bound));
    }
}
