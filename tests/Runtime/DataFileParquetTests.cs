using Ergodic.Runtime;
using Parquet;
using Parquet.Schema;

namespace Ergodic.Tests;

public sealed class DataFileParquetTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static string Refusal(Func<object> action) => Assert.Throws<InputException>(action).Message;

    private string Write(string name, params (string, Array)[] columns)
    {
        File.WriteAllBytes(scratch[name], ParquetOutput.Bytes(columns, new Dictionary<string, string>()));
        return scratch[name];
    }

    /// <summary>A file of one nullable column, x, with a row group for each value.</summary>
    private DataFile Column<T>(params T?[] values) where T : struct => Task.Run(() => WriteColumn(values)).Result;

    private async Task<DataFile> WriteColumn<T>(T?[] values) where T : struct
    {
        DataField field = new("x", typeof(T), isNullable: true);
        await using (var stream = File.Create(scratch["x.parquet"]))
        await using (var writer = await ParquetWriter.CreateAsync(new ParquetSchema(field), stream))
        {
            for (int row = 0; row < values.Length; row++)
            {
                using var group = writer.CreateRowGroup();
                await group.WriteAsync<T>(field, values.AsMemory(row, 1));
            }
        }
        return DataFile.Read(scratch["x.parquet"]);
    }

    [Fact]
    public void Numbers_AnyNumericType()
    {
        Assert.Equal([1.5, -2], Column<float>(1.5f, -2).Numbers("x"));
        Assert.Equal([1.5, -2], Column<decimal>(1.5m, -2).Numbers("x"));
        Assert.Equal([1.0, -2], Column<short>(1, -2).Numbers("x"));
        Assert.Equal([1.0, 0], Column<bool>(true, false).Numbers("x"));
    }

    [Fact]
    public void Labels_LongIdentifiersStayApart() => Assert.Equal(
        ["9007199254740992", "9007199254740993"], Column<long>(1L << 53, (1L << 53) + 1).Labels("x"));

    [Fact]
    public void Times_MidnightsInAnotherZone() => Assert.Equal(
        [1959, 1959.25], Column<DateTime>(new(1958, 12, 31, 23, 0, 0), new(1959, 3, 31, 22, 0, 0)).Times("x"));

    [Fact]
    public void Times_PandasPeriods()
    {
        var metadata = new Dictionary<string, string>
        {
            ["pandas"] =
                """{"columns": [{"name": null, "field_name": "__index_level_0__", "numpy_type": "period[Q-DEC]"}]}""",
        };
        File.WriteAllBytes(scratch["p"], ParquetOutput.Bytes([("__index_level_0__", new[] { -44, -43 })], metadata));
        Assert.Equal([1959, 1959.25], DataFile.Read(scratch["p"]).Times("index"));
    }

    [Fact]
    public void Read_PartsInOrder()
    {
        string last = Write("part-10.parquet", ("x", new[] { 2.5 }), ("y", new double?[] { null }));
        Write("part-2.parquet", ("y", new[] { 1.0, 1 }), ("x", new[] { 0, 1 }));
        scratch.Write("._part-2.parquet", "");
        var file = DataFile.Read(scratch.Root);
        Assert.Equal([0, 1, 2.5], file.Numbers("x"));
        Assert.StartsWith($"{last}, row 1, column y: the value is missing", Refusal(() => file.Numbers("y")));
    }

    [Fact]
    public void Read_Refuses()
    {
        Assert.Contains("no .parquet files", Refusal(() => DataFile.Read(scratch.Root)));
        string path = Write("a.parquet", ("x", new[] { 1 }));
        Write("b.parquet", ("y", new[] { 1 }));
        Assert.Contains("a.parquet has no column 'y'", Refusal(() => DataFile.Read(scratch.Root).Numbers("y")));
        File.WriteAllBytes(path, File.ReadAllBytes(path)[..^10]);
        Assert.Contains("truncated or damaged. Write it again", Refusal(() => DataFile.Read(path)));
    }
}
