using System.Text;
using System.Text.Json.Nodes;
using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class OutputFolderTests : IDisposable
{
    private static readonly FolderLayout Layout =
        new("result", "index", ["parts", "summary"], (index, _) => FolderLayout.FilesOf(index));

    private readonly Scratch scratch = new();

    [Fact]
    public void Commit_ReplacesOurFiles_AndKeepsOthers()
    {
        Write("old", "parts/part-a.parquet", "summary");
        scratch.Write("notes.txt", "mine");
        Write("new", "parts/part-b.parquet");
        Assert.Equal(["index new", "notes.txt mine", "parts/part-b.parquet new"], Contents());
    }

    [Fact]
    public void Dispose_WithoutCommit_LeavesTheFolderAsItWas()
    {
        Write("old", "parts/part-a.parquet");
        using (OutputFolder folder = OutputFolder.Claim(scratch.Root, Layout))
            folder.Write("parts/part-a.parquet", "new"u8);
        using (OutputFolder folder = OutputFolder.Claim(scratch["fresh"], Layout))
            folder.Write("parts/part-a.parquet", "new"u8);
        Assert.Equal(["index old", "parts/part-a.parquet old"], Contents());
        Assert.False(Directory.Exists(scratch["fresh"]));
    }

    [Theory]
    [InlineData("index=old parts/part-a.parquet=old .ergodic-result.ready/index.tmp=new "
        + ".ergodic-result.ready/parts/part-b.parquet.tmp=new")]
    [InlineData(".ergodic-result.partial/index=old parts/part-a.parquet=old "
        + ".ergodic-result.ready/index=new .ergodic-result.ready/parts/part-b.parquet=new")]
    [InlineData(".ergodic-result.partial/index=old .ergodic-result.partial/parts/part-a.parquet=old "
        + ".ergodic-result.placing/index=new parts/part-b.parquet=new")]
    public void Marker_AfterAKillDuringCommit_FinishesIt(string files)
    {
        foreach (string[] file in files.Split(' ').Select(file => file.Split('=')))
            scratch.Write(file[0], file[0].Contains("index") ? Index(file[1], "parts/part-b.parquet") : file[1]);
        OutputFolder.Marker(scratch.Root, Layout);
        Assert.Equal(["index new", "parts/part-b.parquet new"], Contents());
    }

    [Fact]
    public void Claim_AfterAKillBeforeCommit_DropsWhatWasStaged()
    {
        scratch.Write(".ergodic-result.partial/parts/stale.tmp", "killed");
        scratch.Write(".ergodic.lock", "");
        Write("new", "parts/part-b.parquet");
        Assert.Equal(["index new", "parts/part-b.parquet new"], Contents());
    }

    [Fact]
    public void Claim_OfOthersFilesWithOurNames_IsRefused()
    {
        scratch.Write("parts/thesis.tex", "mine");
        var refusal = Assert.Throws<InputException>(() => Write("new", "parts/part-b.parquet"));
        Assert.Contains("would be replaced", refusal.Message);
        Assert.Equal(["parts/thesis.tex mine"], Contents());
    }

    [Fact]
    public void Claim_WithOthersFilesAmongOurParts_IsRefused()
    {
        Write("old", "parts/part-a.parquet");
        scratch.Write("parts/analysis.do", "mine");
        Assert.Contains("analysis.do would be replaced", Assert.Throws<InputException>(() => Write("new")).Message);
    }

    [Fact]
    public void Marker_BesideAnEmptyOrAnotherKindOfStage_TouchesNothing()
    {
        Write("old", "summary");
        Directory.CreateDirectory(scratch[".ergodic-result.ready"]);
        scratch.Write(".ergodic-other.ready/list.tmp", "theirs");
        OutputFolder.Marker(scratch.Root, Layout);
        Assert.Equal([".ergodic-other.ready/list.tmp theirs", "index old", "summary old"], Contents());
    }

    [Fact]
    public void Claim_WhileAnotherWrites_IsRefused()
    {
        using OutputFolder first = OutputFolder.Claim(scratch.Root, Layout);
        var refusal = Assert.Throws<InputException>(() => OutputFolder.Claim(scratch.Root, Layout));
        Assert.Contains("Another run", refusal.Message);
    }

    [Fact]
    public void Claim_WhereLocksAreLocal_IsRefusedByALivingLease_AndKeepsItsStaging()
    {
        using OutputFolder first = OutputFolder.Claim(scratch.Root, Layout);
        first.Write("summary", "first"u8);

        // The rival locks a new file of that name, and so gets the lock, as it would on another node.
        File.Delete(scratch[".ergodic.lock"]);
        InputException refusal = Assert.Throws<InputException>(() => OutputFolder.Claim(scratch.Root, Layout));
        Assert.Contains($"Another run, on {Environment.MachineName},", refusal.Message);
        first.Write(Layout.Marker, Encoding.UTF8.GetBytes(Index("first", "summary")));
        first.Commit();
        Assert.Equal("first", File.ReadAllText(scratch["summary"]));
    }

    [Fact]
    public void Claim_AfterAKillOnAnotherNode_WaitsOutTheLease()
    {
        (TimeSpan usual, FolderLease.Patience) = (FolderLease.Patience, TimeSpan.FromSeconds(0.3));
        try
        {
            scratch.Write(FolderLease.FileName, "node17\n4242\ntoken\n9\n");
            scratch.Write(".ergodic-result.partial/summary.tmp", "killed");
            Write("new", "parts/part-b.parquet");
            Assert.Equal(["index new", "parts/part-b.parquet new"], Contents());
        }
        finally
        {
            FolderLease.Patience = usual;
        }
    }

    [Fact]
    public void Commit_AfterARivalTookTheFolderOver_FailsAndLeavesTheRivalsStaging()
    {
        using (OutputFolder suspended = OutputFolder.Claim(scratch.Root, Layout))
        {
            scratch.Write(FolderLease.FileName, "rival");
            scratch.Write(".ergodic-result.partial/summary.tmp", "rival");
            Assert.Throws<IOException>(() => suspended.Write("summary", "late"u8));
            Assert.Throws<IOException>(suspended.Commit);
        }
        Assert.Equal([".ergodic-lease.lock rival", ".ergodic-result.partial/summary.tmp rival"], Contents());
    }

    public void Dispose() => scratch.Dispose();

    private static string Index(string text, params string[] names) =>
        Json.Write(new { Format = 1, Text = text, Files = names.ToDictionary(name => name) });

    private static string Text(string content) =>
        content.StartsWith('{') ? (string)JsonNode.Parse(content)["text"] : content;

    private void Write(string text, params string[] names)
    {
        using OutputFolder folder = OutputFolder.Claim(scratch.Root, Layout);
        foreach (string name in names) folder.Write(name, Encoding.UTF8.GetBytes(text));
        folder.Write(Layout.Marker, Encoding.UTF8.GetBytes(Index(text, names)));
        folder.Commit();
    }

    private IEnumerable<string> Contents() => Directory.GetFiles(scratch.Root, "*", SearchOption.AllDirectories)
        .Select(path => $"{Path.GetRelativePath(scratch.Root, path)} {Text(File.ReadAllText(path))}")
        .Order(StringComparer.Ordinal);
}
