using System.IO.Compression;
using System.Text;
using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>The panel of tests/cases/formats, in each format and damaged in many ways.</summary>
public sealed class DataFormatTests : IDisposable
{
    private static readonly double[] Dates = [.. Enumerable.Range(0, 16).Select(row => 1959 + row % 8 / 4.0)];
    private static readonly double[] Growth =
        [.. Enumerable.Range(0, 16).Select(row => row == 5 ? double.NaN : row / 8.0 - 1)];
    private static readonly string[] Ids = [.. Enumerable.Range(0, 16).Select(row => row < 8 ? "a" : "é")];

    private static readonly byte[] Csv = Encoding.UTF8.GetBytes(
        "Title\nid,date,g\n" + string.Concat(Ids.Select((id, row) => $"{id},{Dates[row]},{Growth[row]}\n")));

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static string Refusal(Func<object> action) => Assert.Throws<InputException>(action).Message;

    private static byte[] Gzip(byte[] bytes)
    {
        using MemoryStream archive = new();
        using (GZipStream encoder = new(archive, CompressionLevel.Fastest)) encoder.Write(bytes);
        return archive.ToArray();
    }

    private static byte[] Contents(string name) => name switch
    {
        "csv" => Csv,
        _ when name.EndsWith(".gz", StringComparison.Ordinal) => Gzip(Contents(name[..^3])),
        _ => File.ReadAllBytes(Repository.Case($"formats/{name}")),
    };

    private DataFile Read(byte[] bytes, string sheet = null)
    {
        File.WriteAllBytes(scratch["data"], bytes);
        return DataFile.ReadData(scratch["data"], ["g"], ["date"], sheet);
    }

    [Theory]
    [InlineData("csv.gz")]
    [InlineData("117.dta")]
    [InlineData("117-long.dta")]
    [InlineData("118.dta.gz")]
    [InlineData("118-big-endian.dta")]
    [InlineData("119.dta")]
    [InlineData("book.xlsx")]
    [InlineData("book.xls")]
    [InlineData("index.parquet")]
    [InlineData("unused.parquet")]
    public void EveryFormat_GivesThePanel(string name)
    {
        DataFile file = Read(Contents(name));
        Assert.Equal(Dates, file.Times("date"));
        Assert.Equal(Growth, file.Numbers("g", NumberText.IsMissing));

        // pandas writes the long strings of release 117 in UTF-8, though its encoding is Latin-1.
        if (name != "117-long.dta") Assert.Equal(Ids, file.Labels("id"));
        Assert.Equal(Ids.Select(id => id == "a"), file.Labels("id").Select(id => id == "a"));
    }

    [Theory]
    [InlineData("117.dta")]
    [InlineData("118-big-endian.dta")]
    public void Stata_EveryTypeAndCountOfTime(string name)
    {
        DataFile file = Read(Contents(name));
        double[] whole = [double.NaN, .. Enumerable.Range(-7, 15).Select(x => (double)x)];
        Assert.All(["int8", "int16", "int32"], column => Assert.Equal(whole, file.Numbers(column, _ => true)));
        Assert.Equal(Growth, file.Numbers("single", _ => true));
        Assert.All(["tc", "td", "tm"], column => Assert.Equal(Dates, file.Times(column)));
    }

    [Fact]
    public void Stata_OfAnOlderRelease_IsNamed() =>
        Assert.Contains("release '114', and only 117 to 119", Refusal(() => Read(Contents("114.dta"))));

    [Fact]
    public void Workbook_NamesItsSheetAndRow_AndAnotherCanBeChosen()
    {
        byte[] book = Contents("book.xlsx");
        Assert.Contains("sheet Data, line 9, column g: the value is missing", Refusal(() => Read(book).Numbers("g")));
        Assert.Contains("write sheet = \"Data\"", Assert.Single(Read(book).Warnings));
        Assert.Equal(0.5, Read(book, "other").Numbers("g").Distinct().Single());
        Assert.Contains("It has Notes, Data, Other", Refusal(() => Read(book, "Dta")));
    }

    [Fact]
    public void Gzip_CutShortAnywhere_IsRefused()
    {
        byte[] whole = Gzip(Csv);
        Assert.All(Enumerable.Range(2, whole.Length - 2),
            length => Assert.Contains("truncated", Refusal(() => Read(whole[..length]))));
        Assert.Equal(16, Read([.. Gzip(Csv[..50]), .. Gzip(Csv[50..])]).RowCount);
    }

    [Fact]
    public void TheLimitOnSize_HoldsAfterDecompression()
    {
        byte[] megabyte = new byte[1 << 20], member = Gzip(megabyte);
        byte[] gzip = [.. Enumerable.Repeat(member, FileBytes.MostMegabytes + 1).SelectMany(bytes => bytes)];
        Assert.Contains("larger than 256 MB", Refusal(() => Read(gzip)));

        using MemoryStream zip = new();
        using (ZipArchive archive = new(zip, ZipArchiveMode.Create))
        using (Stream entry = archive.CreateEntry("xl/sharedStrings.xml", CompressionLevel.Fastest).Open())
        {
            for (int i = 0; i <= FileBytes.MostMegabytes; i++) entry.Write(megabyte);
        }
        Assert.Contains("larger than 256 MB", Refusal(() => Read(zip.ToArray())));
    }

    [Theory]
    [InlineData("date,g,10\n1959Q1,1,4\n1959Q2,2,4\n")]
    [InlineData("date,g,note\n1959Q1,1\n1959Q2,2,revised, twice\n")]
    [InlineData("date,,g\n1959Q1,0.5,1\n1959Q2,x,2\n")]
    [InlineData("date,g\n1959Q1,1\n\n1959Q2,2\n\nSource: a survey\n")]
    public void Csv_UnusedCells_DoNoHarm(string text) =>
        Assert.Equal([1.0, 2], Read(Encoding.UTF8.GetBytes(text)).Numbers("g"));

    [Theory]
    [InlineData("date,g,x\n1959Q1,1,5\n1959Q2,5\n", "line 3: the row ends before column x")]
    [InlineData("date,g\n1959Q1,1\n1959Q2,1,234\n", "line 3, column 3: '234' has no name")]
    [InlineData("date,g,note\n1959Q1,1,a\n1959Q2,1,234,b\n", "line 3, column 4: 'b' has no name")]
    public void Csv_WithNumbersUnderTheWrongNames_IsRefused(string text, string message) =>
        Assert.Contains(message, Refusal(() => Read(Encoding.UTF8.GetBytes(text))));

    [Theory]
    [InlineData("csv", 600)]
    [InlineData("csv.gz", 200)]
    [InlineData("117-long.dta", 600)]
    [InlineData("119.dta", 600)]
    [InlineData("book.xlsx", 100)]
    [InlineData("book.xls", 200)]
    [InlineData("index.parquet", 50)]
    public void Mutations_AreReadOrRefused(string name, int count)
    {
        using Bundle bundle = Bundle.Open(Repository.Solved("dividend-range"));
        byte[] whole = Contents(name);
        byte[] likely = [0, 1, 0x7F, 0x80, 0xFF, .. ",\n\"-.9eQ"u8];
        int refused = 0;
        for (int seed = 0; seed < count; seed++)
        {
            Random random = new(seed);
            List<byte> bytes = [.. whole];
            for (int edits = random.Next(1, 5); edits > 0; edits--)
            {
                int place = random.Next(bytes.Count), kind = random.Next(10);
                if (kind == 0) bytes.RemoveRange(place, random.Next(bytes.Count - place));
                else if (kind == 1) bytes.Insert(place, likely[random.Next(likely.Length)]);
                else bytes[place] = kind < 6 ? likely[random.Next(likely.Length)] : (byte)random.Next(256);
            }
            File.WriteAllBytes(scratch["data"], [.. bytes]);
            Exception fault = Record.Exception(() => new Estimator(bundle, new() { Data = scratch["data"] }, default));
            Assert.True(fault is null or InputException, $"Seed {seed}: {fault}");
            if (fault is not null) refused++;
        }
        Assert.NotEqual(0, refused);
    }
}
