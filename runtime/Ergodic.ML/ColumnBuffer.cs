using Microsoft.ML;
using Microsoft.ML.Data;

namespace Ergodic.ML;

/// <summary>One column of a cursor, of any type, kept for a batch of rows.</summary>
internal abstract class ColumnBuffer
{
    public static ColumnBuffer For(DataViewRow source, DataViewSchema.Column column)
    {
        Type type = column.Type is VectorDataViewType vector
            ? typeof(Vectors<>).MakeGenericType(vector.ItemType.RawType)
            : typeof(Values<>).MakeGenericType(column.Type.RawType);
        return (ColumnBuffer)Activator.CreateInstance(type, source, column)!;
    }

    /// <summary>Keeps the source's present value as a row of the batch.</summary>
    public abstract void Keep(int row);

    /// <summary>A getter of the value in whichever row the function names.</summary>
    public abstract ValueGetter<TValue> Getter<TValue>(DataViewRow cursor, DataViewSchema.Column column, Func<int> row);

    private class Values<T>(DataViewRow source, DataViewSchema.Column original) : ColumnBuffer
    {
        private readonly ValueGetter<T> read = source.GetGetter<T>(original);
        private readonly T[] values = new T[Policy.BatchSize];

        public override void Keep(int row)
        {
            // A getter may reuse or free what it is handed, and the earlier value may still be in use.
            values[row] = default!;
            read(ref values[row]);
        }

        public override ValueGetter<TValue> Getter<TValue>(
            DataViewRow cursor, DataViewSchema.Column column, Func<int> row) =>
            Getters.Checked<TValue, T>(cursor, column, (ref T value) => Copy(values[row()], ref value));

        protected virtual void Copy(in T kept, ref T value) => value = kept;
    }

    // A reader may write in the vector that it gets, so it gets a copy.
    private sealed class Vectors<T>(DataViewRow source, DataViewSchema.Column original)
        : Values<VBuffer<T>>(source, original)
    {
        protected override void Copy(in VBuffer<T> kept, ref VBuffer<T> value) => kept.CopyTo(ref value);
    }
}
