using System.IO.Pipes;
using System.Text;
using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class TextFileTests : IDisposable
{
    private const string Text = "# café – €\nx\n1\n";
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private string Write(byte[] bytes)
    {
        File.WriteAllBytes(scratch["file"], bytes);
        return scratch["file"];
    }

    private static string Refusal(string path) => Assert.Throws<InputException>(() => TextFile.Read(path)).Message;

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16LE")]
    [InlineData("utf-16BE")]
    [InlineData("utf-32LE")]
    [InlineData("utf-32BE")]
    public void Read_UnicodeWithOrWithoutAMark(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        Assert.Equal(Text, TextFile.Read(Write(encoding.GetBytes(Text))));
        Assert.Equal(Text, TextFile.Read(Write(encoding.GetBytes('\uFEFF' + Text))));
    }

    [Fact]
    public void Read_WindowsCodePage() =>
        Assert.Equal(Text, TextFile.Read(Write(CodePagesEncodingProvider.Instance.GetEncoding(1252).GetBytes(Text))));

    [Fact]
    public void Read_AnyLineEnding() => Assert.Equal("a\nb\nc\n", TextFile.Read(scratch.Write("file", "a\r\nb\rc\n")));

    [Fact]
    public void Read_Pipe()
    {
        if (OperatingSystem.IsWindows())
            return;
        using var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        using (var writer = new AnonymousPipeClientStream(PipeDirection.Out, pipe.ClientSafePipeHandle))
            writer.Write(Encoding.UTF8.GetBytes(Text));
        Assert.Equal(Text, TextFile.Read($"/dev/fd/{pipe.SafePipeHandle.DangerousGetHandle()}"));
    }

    [Theory]
    [InlineData("PK\u0003\u0004rest", "is an Excel workbook (xlsx)")]
    [InlineData("PAR1\u0015\u0004PAR1", "is a Parquet file")]
    [InlineData("<stata_dta><header>", "is a Stata data set")]
    [InlineData("\0\0\0\0\u0001\u0002", "holds binary data")]
    public void Read_BinaryFileIsNamed(string content, string expected) =>
        Assert.Contains(expected, Refusal(scratch.Write("points.csv", content)));

    [Fact]
    public void Read_BadPath()
    {
        Assert.StartsWith($"{scratch["absent.csv"]} does not exist", Refusal(scratch["absent.csv"]));
        Assert.Contains("is a folder", Refusal(scratch.Root));
        Assert.Contains("name is empty", Refusal(""));
    }

    [Fact]
    public void Read_OverTheLimit()
    {
        using (var file = File.Create(scratch["large.csv"]))
            file.SetLength((FileBytes.MostMegabytes << 20) + 1);
        Assert.Contains("larger than 256 MB", Refusal(scratch["large.csv"]));
    }
}
