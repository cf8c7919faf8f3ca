using Parquet;
using Parquet.Schema;

namespace Ergodic.Runtime;

/// <summary>Reads a Parquet file, a row group at a time.</summary>
internal sealed class ParquetInput : IDisposable
{
    private readonly string path;
    private readonly string remedy;
    private readonly Stream stream;
    private readonly ParquetReader reader;
    private int[] integers = [];

    /// <summary>The remedy is what a message advises if the file is damaged.</summary>
    public ParquetInput(string path, string remedy = "Simulate again.")
    {
        (this.path, this.remedy) = (path, remedy);
        stream = File.OpenRead(path);
        try
        {
            reader = Guarded(() => ParquetReader.CreateAsync(stream).GetAwaiter().GetResult());
            HideHalfPrecision();
            Metadata = Guarded(() => reader.CustomMetadata);
            RowCount = Guarded(() => reader.RowGroups.Sum(group => (long)checked((uint)group.RowCount)));
        }
        catch
        {
            stream.Dispose();
            throw;
        }
    }

    public IReadOnlyDictionary<string, string> Metadata { get; }

    /// <summary>Whether a command of ours wrote it from a bundle.</summary>
    public bool IsOurs => Metadata.ContainsKey("ergodic.bundle");

    public IReadOnlyList<Field> Fields => Guarded(() => reader.Schema.Fields);

    public long RowCount { get; }

    public int RowGroups => reader.RowGroupCount;

    public int Rows(int group) => (int)reader.RowGroups[group].RowCount;

    /// <summary>The size that the file states for a column.</summary>
    public double DecompressedBytes(DataField field) => Guarded(() => reader.RowGroups
        .Sum(group => (double?)group.GetMetadata(field)?.MetaData?.TotalUncompressedSize ?? 0));

    /// <summary>
    /// Fills the start of <paramref name="values"/> with a column of a file of ours. A null becomes NaN.
    /// </summary>
    public void Read(int group, string column, double[] values) => Guarded(() =>
    {
        DataField field = reader.Schema.DataFields.Single(candidate => candidate.Name == column);
        using ParquetRowGroupReader rows = reader.OpenRowGroupReader(group);
        int count = Rows(group);
        if (field.IsNullable)
        {
            var optional = new double?[count];
            rows.ReadAsync<double>(field, optional.AsMemory()).AsTask().GetAwaiter().GetResult();
            for (int i = 0; i < count; i++) values[i] = optional[i] ?? double.NaN;
            return count;
        }
        if (field.ClrType == typeof(double))
        {
            rows.ReadAsync<double>(field, values.AsMemory(0, count)).AsTask().GetAwaiter().GetResult();
            return count;
        }
        if (integers.Length < count) integers = new int[count];
        rows.ReadAsync<int>(field, integers.AsMemory(0, count)).AsTask().GetAwaiter().GetResult();
        for (int i = 0; i < count; i++) values[i] = integers[i];
        return count;
    });

    /// <summary>Decodes from one row group, taking any failure for damage to the file.</summary>
    public T Read<T>(int group, Func<ParquetRowGroupReader, T> decode) => Guarded(() =>
    {
        using ParquetRowGroupReader rows = reader.OpenRowGroupReader(group);
        return decode(rows);
    });

    public void Dispose() => stream.Dispose();

    // One column of that type would keep the library from reading any. As plain bytes, it is refused only if used.
    private void HideHalfPrecision()
    {
        foreach (Parquet.Meta.SchemaElement? column in reader.Metadata?.Schema ?? [])
            if (column?.LogicalType?.FLOAT16 is not null) column.LogicalType = null;
    }

    // A damaged file can trip the decoder anywhere, with any kind of exception.
    private T Guarded<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception problem) when (problem is NotSupportedException or OverflowException)
        {
            string reason = problem.Message.TrimEnd('.');
            throw new InputException(
                $"{path} is damaged, or stores a column in a way that cannot be read ({reason}). {remedy}", problem);
        }
        catch (Exception problem) when (problem is not OutOfMemoryException)
        {
            throw new InputException($"{path} is truncated or damaged. {remedy}", problem);
        }
    }
}
