using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class OutputFolderTests : IDisposable
{
    private static readonly FolderLayout Layout = new("result", "index", ["parts", "summary"]);

    private readonly Scratch scratch = new();

    [Fact]
    public void Commit_ReplacesOurFiles_AndKeepsOthers()
    {
        Write("old", "parts/a", "summary");
        scratch.Write("notes.txt", "mine");
        Write("new", "parts/b");
        Assert.Equal(["index new", "notes.txt mine", "parts/b new"], Contents());
    }

    [Fact]
    public void Dispose_WithoutCommit_LeavesTheFolderAsItWas()
    {
        Write("old", "parts/a");
        using (OutputFolder folder = OutputFolder.Claim(scratch.Root, Layout)) folder.Write("parts/a", "new"u8);
        using (OutputFolder folder = OutputFolder.Claim(scratch["fresh"], Layout)) folder.Write("parts/a", "new"u8);
        Assert.Equal(["index old", "parts/a old"], Contents());
        Assert.False(Directory.Exists(scratch["fresh"]));
    }

    [Theory]
    [InlineData("index=old parts/a=old .ready/index.tmp=new .ready/parts/b.tmp=new")]
    [InlineData(".partial/index=old parts/a=old .ready/index=new .ready/parts/b=new")]
    [InlineData(".partial/index=old .partial/parts/a=old .placing/index=new parts/b=new")]
    public void Marker_AfterAKillDuringCommit_FinishesIt(string files)
    {
        foreach (string[] file in files.Split(' ').Select(file => file.Split('='))) scratch.Write(file[0], file[1]);
        OutputFolder.Marker(scratch.Root, Layout);
        Assert.Equal(["index new", "parts/b new"], Contents());
    }

    [Fact]
    public void Claim_AfterAKillBeforeCommit_DropsWhatWasStaged()
    {
        scratch.Write(".partial/parts/stale.tmp", "killed");
        scratch.Write(".lock", "");
        Write("new", "parts/b");
        Assert.Equal(["index new", "parts/b new"], Contents());
    }

    [Fact]
    public void Claim_OfOthersFilesWithOurNames_IsRefused()
    {
        scratch.Write("parts/thesis.tex", "mine");
        Assert.Contains("would be replaced", Assert.Throws<InputException>(() => Write("new", "parts/b")).Message);
        Assert.Equal(["parts/thesis.tex mine"], Contents());
    }

    [Fact]
    public void Claim_WhileAnotherWrites_IsRefused()
    {
        using OutputFolder first = OutputFolder.Claim(scratch.Root, Layout);
        Assert.Contains("Another run", Assert.Throws<InputException>(() => OutputFolder.Claim(scratch.Root, Layout)).Message);
    }

    public void Dispose() => scratch.Dispose();

    private void Write(string text, params string[] names)
    {
        using OutputFolder folder = OutputFolder.Claim(scratch.Root, Layout);
        foreach (string name in names.Append(Layout.Marker)) folder.Write(name, System.Text.Encoding.UTF8.GetBytes(text));
        folder.Commit();
    }

    private IEnumerable<string> Contents() => Directory.GetFiles(scratch.Root, "*", SearchOption.AllDirectories)
        .Select(path => $"{Path.GetRelativePath(scratch.Root, path)} {File.ReadAllText(path)}").Order(StringComparer.Ordinal);
}
