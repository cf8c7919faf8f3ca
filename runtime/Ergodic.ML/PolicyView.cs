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

    // Two sets of cursors over a source need not divide its rows alike, and a cursor here pairs two of the source's.
    public DataViewRowCursor[] GetRowCursorSet(IEnumerable<DataViewSchema.Column> columnsNeeded, int n, Random? rand = null) =>
        [GetRowCursor(columnsNeeded)];

    /// <summary>
    /// One cursor runs a batch ahead to gather inputs while another serves the source's columns, so that those need no
    /// buffers, whatever their types.
    /// </summary>
    private sealed class Cursor : DataViewRowCursor
    {
        private readonly Policy policy;
        private readonly HashSet<int> active;
        private readonly DataViewRowCursor current;
        private readonly DataViewRowCursor? ahead;
        private readonly GraphRun[] runs;
        private readonly (Func<double> Read, Variable Variable, Func<string> Place, Slot[] Slots)[] inputs = [];
        private int row = Policy.BatchSize - 1;

        public Cursor(Policy policy, IDataView source, DataViewSchema schema, HashSet<int> active)
        {
            (this.policy, Schema, this.active) = (policy, schema, active);
            current = source.GetRowCursor(source.Schema.Where(column => active.Contains(column.Index)));
            runs = policy.Bind(policy.Outputs.Where((_, i) => active.Contains(source.Schema.Count + i)));
            if (runs.Length == 0) return;
            DataViewRowCursor cursor = ahead = source.GetRowCursor(policy.Inputs.Select(input => source.Schema[input.Name]));
            inputs = [.. policy.Inputs.Select(input => (
                Getters.Number(cursor, source.Schema[input.Name]), input.Variable,
                new Func<string>(() => $"row {cursor.Position + 1}, column {input.Name}"), Slots(input)))];
        }

        public override DataViewSchema Schema { get; }

        public override long Position => current.Position;

        public override long Batch => 0;

        public override bool IsColumnActive(DataViewSchema.Column column) => active.Contains(column.Index);

        public override ValueGetter<DataViewRowId> GetIdGetter() => current.GetIdGetter();

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
        {
            int output = column.Index - current.Schema.Count;
            if (output < 0) return current.GetGetter<TValue>(current.Schema[column.Index]);
            Slot slot = Slots(policy.Outputs[output]).FirstOrDefault();
            return Getters.Checked<TValue, double>(this, column, (ref double value) => value = slot[row]);
        }

        public override bool MoveNext()
        {
            if (!current.MoveNext()) return false;
            if (ahead is null || ++row < Policy.BatchSize) return true;

            // The last batch may be short. Its spare rows keep earlier inputs, and nobody reads their outputs.
            for (int i = 0; i < Policy.BatchSize && ahead.MoveNext(); i++)
            {
                foreach ((Func<double> read, Variable variable, Func<string> place, Slot[] slots) in inputs)
                {
                    double value = read();
                    variable.Check(value, place);
                    foreach (Slot slot in slots) slot[i] = value;
                }
            }
            foreach (GraphRun run in runs) run.Run();
            row = 0;
            return true;
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing)
            {
                current.Dispose();
                ahead?.Dispose();
                foreach (GraphRun run in runs) run.Dispose();
            }
            base.Dispose(disposing);
        }

        private Slot[] Slots(PolicyColumn column) =>
            [.. runs.Where(run => run.Has(column.Port)).Select(run => new Slot(run[column.Port], column.Entry))];
    }

    /// <summary>One column's place in a graph's buffer.</summary>
    private readonly struct Slot(double[] buffer, int entry)
    {
        public ref double this[int row] => ref buffer[buffer.Length / Policy.BatchSize * row + entry];
    }
}
