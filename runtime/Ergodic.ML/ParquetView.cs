using Ergodic.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;
using Parquet.Schema;

namespace Ergodic.ML;

/// <summary>
/// A folder of a simulation's parts. Each cursor holds one file, and one row group of its active columns.
/// </summary>
internal sealed class ParquetView : IDataView
{
    private readonly List<RowGroup> groups = [];
    private readonly IReadOnlyDictionary<string, string> metadata;
    private readonly long rowCount;

    /// <summary>Reads only the footers.</summary>
    public ParquetView(string folder)
    {
        string[] parts = [.. Directory.GetFiles(Path.GetFullPath(folder), "*.parquet").Order(StringComparer.Ordinal)];
        if (parts.Length == 0) throw new InputException($"{folder} has no parts. Simulate again.");
        using (ParquetInput first = new(parts[0]))
        {
            DataViewSchema.Builder schema = new();
            foreach (DataField field in first.Fields.Cast<DataField>())
            {
                bool isWhole = field.ClrType == typeof(int);
                schema.AddColumn(field.Name, isWhole ? NumberDataViewType.Int32 : NumberDataViewType.Double);
            }
            (Schema, metadata) = (schema.ToSchema(), first.Metadata);
        }
        foreach (string part in parts)
        {
            using ParquetInput file = Open(part);
            for (int group = 0; group < file.RowGroups; group++)
            {
                int rows = file.Rows(group);
                if (rows > 0) groups.Add(new(part, group, FirstRow: rowCount, rows));
                rowCount += rows;
            }
        }
    }

    public DataViewSchema Schema { get; }

    public bool CanShuffle => false;

    public long? GetRowCount() => rowCount;

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null) =>
        GetRowCursorSet(columnsNeeded, 1)[0];

    public DataViewRowCursor[] GetRowCursorSet(
        IEnumerable<DataViewSchema.Column> columnsNeeded, int n, Random? rand = null)
    {
        int[] active = [.. (columnsNeeded ?? []).Select(column => column.Index).Distinct()];
        int count = Math.Max(1, Math.Min(n, groups.Count));
        return [.. Enumerable.Range(0, count).Select(first => new Cursor(this, active, first, count))];
    }

    // A view is read long after it is made, and a later simulation into the same folder reuses the parts' names.
    private ParquetInput Open(string part)
    {
        ParquetInput? file = File.Exists(part) ? new(part) : null;
        if (file is not null && IsSameSimulation(file)) return file;
        file?.Dispose();
        throw new InputException(
            $"{part} was removed or replaced while in use. Give each simulation a folder of its own.");
    }

    private bool IsSameSimulation(ParquetInput file) =>
        metadata.All(entry => file.Metadata.GetValueOrDefault(entry.Key) == entry.Value);

    private sealed record RowGroup(string Part, int Index, long FirstRow, int Rows);

    /// <summary>
    /// Takes every stride-th row group. Their numbers are the batches by which ML.NET restores the order.
    /// </summary>
    private sealed class Cursor(ParquetView view, int[] active, int first, int stride) : DataViewRowCursor
    {
        private readonly double[][] values = [.. view.Schema.Select(_ => Array.Empty<double>())];
        private ParquetInput? file;
        private RowGroup? group;
        private int next = first, row;
        private long position = -1;

        public override DataViewSchema Schema => view.Schema;

        public override long Position => position;

        public override long Batch => group is null ? -1 : next - stride;

        public override bool IsColumnActive(DataViewSchema.Column column) => active.Contains(column.Index);

        public override ValueGetter<DataViewRowId> GetIdGetter() =>
            (ref DataViewRowId id) => id = new((ulong)(group!.FirstRow + row), 0);

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
        {
            int index = column.Index;
            return column.Type.RawType == typeof(int)
                ? Getters.Checked<TValue, int>(this, column, (ref int value) => value = (int)values[index][row])
                : Getters.Checked<TValue, double>(this, column, (ref double value) => value = values[index][row]);
        }

        public override bool MoveNext()
        {
            if ((group is null || ++row == group.Rows) && !ReadNextGroup()) return false;
            position++;
            return true;
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing) Close();
            base.Dispose(disposing);
        }

        private bool ReadNextGroup()
        {
            if (next >= view.groups.Count)
            {
                Close();
                return false;
            }
            RowGroup coming = view.groups[next];
            if (file is null || coming.Part != group?.Part)
            {
                file?.Dispose();
                file = view.Open(coming.Part);
            }
            foreach (int column in active)
            {
                if (values[column].Length < coming.Rows) values[column] = new double[coming.Rows];
                file.Read(coming.Index, Schema[column].Name, values[column]);
            }
            (group, row, next) = (coming, 0, next + stride);
            return true;
        }

        private void Close()
        {
            file?.Dispose();
            (file, group, position, next) = (null, null, -1, view.groups.Count);
        }
    }
}
