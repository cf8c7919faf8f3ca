using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>No command deletes a file that the earlier run's index does not list, whatever its name.</summary>
public sealed class UsersFilesTests : IDisposable
{
    private static readonly string Households = Repository.Frozen("households");

    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("households-run", "aggregates/part-00000-seed0.parquet", "simulate BUNDLE --years 1")]
    [InlineData("households-run", "panel/part-00007-00000.parquet", "simulate BUNDLE --years 1")]
    [InlineData("households-run", "simulation.json", "simulate BUNDLE --years 1")]
    [InlineData("responses", "irf.json", "irf BUNDLE --years 1")]
    [InlineData("responses/report", "figures/figure-1.png", "report BUNDLE")]
    [InlineData("responses/report", "figures/figure-01-mine.png", "report BUNDLE")]
    [InlineData("responses/report", "report.json", "report BUNDLE")]
    [InlineData("estimation", "estimation.json", "estimate BUNDLE")]
    [InlineData("fbsde", "policy.onnx", "train dividend")]
    [InlineData("fbsde", "trials.parquet", "train dividend")]
    [InlineData("fbsde", "checkpoint.bin", "train dividend")]
    [InlineData("fbsde", "manifest.json", "train dividend")]
    public void SecondRun_BesideAFileNamedLikeOurs_IsRefusedAndNamesIt(string earlier, string mine, string command)
    {
        Folders.Copy(Repository.Frozen(earlier), scratch.Root);
        scratch.Write(mine, """{ "format": 1, "model": "mine" }""");
        string[] before = Folders.Snapshot(scratch.Root);

        string[] words = [.. command.Split(' ').Select(x => x == "BUNDLE" ? Households : x), "--out", scratch.Root];
        Outcome outcome = words[0] == "train" ? Tool.Train(words[1..]) : Tool.Ergodic(words);

        Assert.Equal(2, outcome.Exit);
        Assert.Contains($"{scratch[mine]} would be replaced", outcome.Errors);
        Assert.Equal(before, Folders.Snapshot(scratch.Root));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void NewResults_RemoveTheReportOnTheOld_ButNotAUsersFigure(bool reportedByThisRelease)
    {
        Folders.Copy(Repository.Frozen("responses"), scratch.Root);
        if (reportedByThisRelease) Report.Write(scratch.Root);
        string mine = scratch.Write("report/figures/figure-01-mine.png", "mine");

        using Bundle bundle = Bundle.Open(Households);
        bundle.Respond(new() { Paths = 2, Years = 1 }).Save(scratch.Root);

        Assert.Equal([mine], Directory.GetFiles(scratch["report"], "*", SearchOption.AllDirectories));
    }

    [Theory]
    [InlineData("notes.txt")]
    [InlineData("0-of-2/notes.txt")]
    [InlineData("1-of-2/aggregates/part-00000-copy.parquet")]
    public void Merge_WithAUsersFileAmongTheShards_IsRefusedUntilItIsMoved(string name)
    {
        foreach (string shard in new[] { "0/2", "1/2" })
            Tool.Ergodic("simulate", Households, "--out", scratch.Root, "--years", "1", "--shard", shard);
        string mine = scratch.Write($"{ShardFolder.Parent}/{name}", "mine");

        Assert.Contains(mine, Tool.Ergodic("moments", scratch.Root).Errors);
        File.Move(mine, scratch["moved"]);
        Assert.Equal(0, Tool.Ergodic("moments", scratch.Root).Exit);
    }

    public void Dispose() => scratch.Dispose();
}
