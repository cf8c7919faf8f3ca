using System.Globalization;
using System.Numerics;
using Parquet;
using Parquet.Schema;

namespace Ergodic.Runtime;

/// <summary>Decodes a column of one row group, whichever of Parquet's types it has.</summary>
internal static class ParquetCells
{
    private static readonly Dictionary<Type, Func<ParquetRowGroupReader, DataField, double[]>> NumberReaders = new()
    {
        [typeof(double)] = Numbers<double>,
        [typeof(float)] = Numbers<float>,
        [typeof(decimal)] = Numbers<decimal>,
        [typeof(long)] = Numbers<long>,
        [typeof(ulong)] = Numbers<ulong>,
        [typeof(int)] = Numbers<int>,
        [typeof(uint)] = Numbers<uint>,
        [typeof(short)] = Numbers<short>,
        [typeof(ushort)] = Numbers<ushort>,
        [typeof(sbyte)] = Numbers<sbyte>,
        [typeof(byte)] = Numbers<byte>,
    };

    private static readonly Dictionary<Type, Func<ParquetRowGroupReader, DataField, string[]>> TextReaders = new()
    {
        [typeof(ReadOnlyMemory<char>)] = Strings,
        [typeof(DateTime)] = Dates,
        [typeof(bool)] = Texts<bool>,
        [typeof(Guid)] = Texts<Guid>,

        // Identifiers of more than 15 digits would run together as doubles.
        [typeof(decimal)] = Texts<decimal>,
        [typeof(long)] = Texts<long>,
        [typeof(ulong)] = Texts<ulong>,
    };

    public static bool IsNumeric(DataField field) => NumberReaders.ContainsKey(field.ClrType);

    public static bool IsReadable(DataField field) =>
        field.MaxRepetitionLevel == 0 && (IsNumeric(field) || TextReaders.ContainsKey(field.ClrType));

    /// <summary>A numeric column, with NaN for a null.</summary>
    public static double[] ReadNumbers(ParquetRowGroupReader rows, DataField field) =>
        NumberReaders[field.ClrType](rows, field);

    /// <summary>Any readable column, as a CSV file would spell it.</summary>
    public static string[] ReadTexts(ParquetRowGroupReader rows, DataField field) =>
        TextReaders.TryGetValue(field.ClrType, out var read)
            ? read(rows, field)
            : [.. ReadNumbers(rows, field).Select(Text)];

    private static double[] Numbers<T>(ParquetRowGroupReader rows, DataField field) where T : struct, INumber<T> =>
        Read<T, double>(rows, field, double.CreateChecked, double.NaN);

    private static string[] Texts<T>(ParquetRowGroupReader rows, DataField field) where T : struct =>
        Read<T, string>(rows, field, value => string.Create(CultureInfo.InvariantCulture, $"{value}"), "");

    private static string[] Strings(ParquetRowGroupReader rows, DataField field)
    {
        var values = new string?[rows.RowCount];
        rows.ReadAsync(field, values.AsMemory()).AsTask().GetAwaiter().GetResult();
        return Array.ConvertAll(values, value => NumberText.Plain(value ?? "").Trim());
    }

    private static string Text(double value) => double.IsNaN(value) ? "" : value.ToString(CultureInfo.InvariantCulture);

    private static string[] Dates(ParquetRowGroupReader rows, DataField field)
    {
        bool isUniversal = field.SchemaElement?.LogicalType?.TIMESTAMP is not { IsAdjustedToUTC: false };
        return Read<DateTime, string>(rows, field, Day, "");

        string Day(DateTime time) =>
            (isUniversal ? LocalDay(time) : time).ToString("yyyy-MM-dd", CultureInfo.InvariantCulture);
    }

    // East of Greenwich, the midnight that starts a quarter is stored as a round time in the quarter before.
    private static DateTime LocalDay(DateTime universal)
    {
        const int MostHoursEast = 13;
        bool isWholeQuarterHour = universal.Ticks % (15 * TimeSpan.TicksPerMinute) == 0;
        return isWholeQuarterHour && universal.Hour >= 24 - MostHoursEast ? universal.AddDays(1) : universal;
    }

    private static TResult[] Read<T, TResult>(
        ParquetRowGroupReader rows, DataField field, Func<T, TResult> convert, TResult gap)
        where T : struct
    {
        if (field.IsNullable)
        {
            var optional = new T?[rows.RowCount];
            rows.ReadAsync<T>(field, optional.AsMemory()).AsTask().GetAwaiter().GetResult();
            return Array.ConvertAll(optional, cell => cell is { } value ? convert(value) : gap);
        }
        var values = new T[rows.RowCount];
        rows.ReadAsync<T>(field, values.AsMemory()).AsTask().GetAwaiter().GetResult();
        return Array.ConvertAll(values, convert.Invoke);
    }
}
