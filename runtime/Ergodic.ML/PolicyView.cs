using Ergodic.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Ergodic.ML;

/// <summary>A source's columns, then a policy's outputs.</summary>
internal sealed class PolicyView(Policy policy, IDataView source, DataViewSchema schema) : IDataView
{
    public DataViewSchema Schema => schema;

    public bool CanShuffle => false;

    public long? GetRowCount() => source.GetRowCount();

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null) =>
        new Cursor(policy, source, schema, [.. (columnsNeeded ?? []).Select(column => column.Index)]);

    public DataViewRowCursor[] GetRowCursorSet(
        IEnumerable<DataViewSchema.Column> columnsNeeded, int n, Random? rand = null) =>
        [GetRowCursor(columnsNeeded)];

    /// <summary>
    /// Reads the source once, a batch ahead, and keeps the columns that it passes on. A source may be lazy, and give
    /// other rows or none to a second cursor.
    /// </summary>
    private sealed class Cursor : DataViewRowCursor
    {
        private readonly Policy policy;
        private readonly HashSet<int> active;
        private readonly DataViewRowCursor source;
        private readonly Dictionary<int, ColumnBuffer> passedOn;
        private readonly ValueGetter<DataViewRowId> readId;
        private readonly DataViewRowId[] ids = new DataViewRowId[Policy.BatchSize];
        private readonly GraphRun[] runs;
        private readonly Input[] inputs;
        private int row = -1, rowsInBatch;
        private long position = -1;
        private bool exhausted;

        public Cursor(Policy policy, IDataView data, DataViewSchema schema, HashSet<int> active)
        {
            (this.policy, Schema, this.active) = (policy, schema, active);
            runs = policy.Bind(policy.Outputs.Where((_, i) => active.Contains(data.Schema.Count + i)));
            PolicyColumn[] read = runs.Length > 0 ? policy.Inputs : [];
            DataViewSchema.Column[] kept = [.. data.Schema.Where(column => active.Contains(column.Index))];
            var needed = kept.Concat(read.Select(input => data.Schema[input.Name]));
            source = data.GetRowCursor(needed.DistinctBy(column => column.Index));
            passedOn = kept.ToDictionary(column => column.Index, column => ColumnBuffer.For(source, column));
            readId = source.GetIdGetter();
            inputs = [.. read.Select(input => new Input(
                Read: Getters.Number(source, data.Schema[input.Name]),
                input.Variable,
                Location: () => $"row {source.Position + 1}, column {input.Name}",
                Slots(input)))];
        }

        public override DataViewSchema Schema { get; }

        public override long Position => position;

        public override long Batch => 0;

        public override bool IsColumnActive(DataViewSchema.Column column) => active.Contains(column.Index);

        public override ValueGetter<DataViewRowId> GetIdGetter() => (ref DataViewRowId id) => id = ids[row];

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
        {
            if (passedOn.TryGetValue(column.Index, out ColumnBuffer? buffer))
                return buffer.Getter<TValue>(this, column, () => row);
            Slot slot = IsColumnActive(column) ? Slots(policy.Outputs[column.Index - source.Schema.Count])[0] : default;
            return Getters.Checked<TValue, double>(this, column, (ref double value) => value = slot[row]);
        }

        public override bool MoveNext()
        {
            if (++row >= rowsInBatch) ReadBatch();
            position = rowsInBatch > 0 ? position + 1 : -1;
            return rowsInBatch > 0;
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing)
            {
                source.Dispose();
                foreach (GraphRun run in runs) run.Dispose();
            }
            base.Dispose(disposing);
        }

        // The last batch may be short. Its spare rows keep earlier inputs, and nobody reads their outputs.
        private void ReadBatch()
        {
            for ((row, rowsInBatch) = (0, 0); rowsInBatch < Policy.BatchSize; rowsInBatch++)
            {
                exhausted = exhausted || !source.MoveNext();
                if (exhausted) break;
                readId(ref ids[rowsInBatch]);
                foreach (ColumnBuffer column in passedOn.Values) column.Keep(rowsInBatch);
                foreach (Input input in inputs)
                {
                    double value = input.Read();
                    input.Variable.Check(value, input.Location);
                    foreach (Slot slot in input.Slots) slot[rowsInBatch] = value;
                }
            }
            foreach (GraphRun run in rowsInBatch > 0 ? runs : []) run.Run();
        }

        private Slot[] Slots(PolicyColumn column) =>
            [.. runs.Where(run => run.Has(column.Port)).Select(run => new Slot(run[column.Port], column.Entry))];
    }

    /// <summary>How to read an input from the source, what to check it against, and where it goes.</summary>
    private sealed record Input(Func<double> Read, Variable Variable, Func<string> Location, Slot[] Slots);

    /// <summary>One column's place in a graph's buffer.</summary>
    private readonly struct Slot(double[] buffer, int entry)
    {
        public ref double this[int row] => ref buffer[buffer.Length / Policy.BatchSize * row + entry];
    }
}
