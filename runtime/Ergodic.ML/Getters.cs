using System.Numerics;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Ergodic.ML;

/// <summary>The delegates through which ML.NET reads a row.</summary>
internal static class Getters
{
    /// <summary>Hands out a getter if the column is active and has the type that was asked for.</summary>
    public static ValueGetter<TAsked> Checked<TAsked, THeld>(
        DataViewRow row, DataViewSchema.Column column, ValueGetter<THeld> getter)
    {
        if (!row.IsColumnActive(column))
        {
            throw new InvalidOperationException(
                $"Column '{column.Name}' is not active. Name it when you open the cursor.");
        }
        return getter as ValueGetter<TAsked> ?? throw new InvalidOperationException(
            $"Column '{column.Name}' holds {typeof(THeld).Name}, not {typeof(TAsked).Name}. "
            + "Convert it with ConvertType.");
    }

    public static bool IsNumber(DataViewType type) =>
        type.RawType == typeof(double) || type.RawType == typeof(float) || type.RawType == typeof(int);

    /// <summary>Reads a column of double, float or int.</summary>
    public static Func<double> Number(DataViewRow row, DataViewSchema.Column column) =>
        column.Type.RawType == typeof(double) ? Widened<double>(row, column)
        : column.Type.RawType == typeof(float) ? Widened<float>(row, column)
        : Widened<int>(row, column);

    private static Func<double> Widened<T>(DataViewRow row, DataViewSchema.Column column)
        where T : struct, INumber<T>
    {
        ValueGetter<T> getter = row.GetGetter<T>(column);
        return () =>
        {
            T value = default;
            getter(ref value);
            return double.CreateChecked(value);
        };
    }
}
