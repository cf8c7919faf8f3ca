using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Files as format 1 wrote them. Users keep such files, so these never change.</summary>
public sealed class FrozenFormatTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("fbsde")]
    [InlineData("pinn")]
    [InlineData("control")]
    [InlineData("households")]
    public void BundleAndDataset_OpenWhole_AndTheSameSeedGivesTheSameRows(string family)
    {
        string frozen = Repository.Frozen(family);
        using Bundle bundle = Bundle.Open(frozen);
        Assert.True(bundle.Verify().Certified);

        Dataset stored = Dataset.Open($"{frozen}-run");
        DataFile moments = DataFile.Read($"{frozen}-run/moments.parquet");
        AssertClose(moments.Numbers("value"), moments.Texts("moment").Select(name => stored.Moments[name].Value));

        SimulationSettings settings = new() { Economies = 2, Years = 5, Agents = stored.Index.Settings.Agents };
        AssertSameRows(stored, bundle.Simulate(scratch["run"], settings));
        Assert.Contains("<img", File.ReadAllText(Report.Write(frozen, scratch["report"]).Page));
    }

    [Theory]
    [InlineData("fbsde", "NAME_ahead")]
    [InlineData("pinn", "determined")]
    [InlineData("control", "value_by_state")]
    [InlineData("households", "NAME_grid")]
    public void InfoAndVerify_NameTheChecksThatTheBundlePredates(string family, string check)
    {
        Assert.Matches($"predates .*{check}", Tool.Ergodic("info", Repository.Frozen(family)).Errors);
        Assert.Matches($"predates .*{check}", Tool.Ergodic("verify", Repository.Frozen(family)).Errors);
    }

    [Fact]
    public void HalfFinishedShards_AreFinishedAndMerged_WithoutRedoingAny()
    {
        // Shards 0 and 2 had finished, and shard 1 was killed while it wrote.
        string folder = Folders.Copy(Repository.Frozen("sharded-run"), scratch["run"]);
        string[] command =
            ["simulate", Repository.Frozen("households"), "--economies", "9", "--agents", "20", "--years", "3"];
        Assert.Contains("lacks shard 1/3", Tool.Ergodic("moments", folder).Errors);
        Assert.Contains("already finished", Tool.Ergodic([.. command, "--out", folder, "--shard", "0/3"]).Output);
        Assert.Contains("Wrote shard 1/3", Tool.Ergodic([.. command, "--out", folder, "--shard", "1/3"]).Output);
        Assert.Equal(0, Tool.Ergodic("moments", folder).Exit);

        Dataset whole = Dataset.Open(Repository.Frozen("sharded-run-whole")), merged = Dataset.Open(folder);
        AssertSameRows(whole, merged);
        AssertClose(
            whole.Moments.Values.Select(x => x.Value),
            whole.Moments.Keys.Select(name => merged.Moments[name].Value));
    }

    [Fact]
    public void Responses_AreReported_AndTheirHalfFinishedShardsGiveThemAgain()
    {
        string stored = Folders.Copy(Repository.Frozen("responses"), scratch["stored"]);
        Assert.Equal(3, Report.Write(stored).Figures.Count);

        string folder = Folders.Copy(Repository.Frozen("sharded-responses"), scratch["again"]);
        Tool.Ergodic(
            "irf", Repository.Frozen("households"), "--out", folder, "--paths", "20", "--years", "2", "--shard", "0/2");
        Assert.Equal(0, Tool.Ergodic("moments", folder).Exit);
        AssertSameColumns($"{stored}/irf.parquet", $"{folder}/irf.parquet", "t", "no_shocks", "mean", "p5", "p95");
    }

    [Fact]
    public void Estimation_IsReported_AndItsInputsGiveItAgain()
    {
        string stored = Repository.Frozen("estimation");
        string page = File.ReadAllText(Report.Write(stored, scratch["report"]).Page);
        Assert.All(["0.462687", "0.011147", "J = 0.06144", "Sensitivity"], text => Assert.Contains(text, page));

        using Bundle bundle = Bundle.Open(Repository.Frozen("ranged"));
        Estimation again = bundle.Estimate(new()
        {
            Data = Repository.Frozen("estimation-inputs/growth.csv"),
            Moments = Repository.Frozen("estimation-inputs/moments.toml"),
            Economies = 4,
        });
        DataFile estimates = DataFile.Read($"{stored}/estimates.parquet");
        var pairs = again.Parameters.Select(x => x.Value).Zip(estimates.Numbers("estimate"));
        Assert.True(Measurement.Relative("estimates", pairs, 1e-4).Passed);
    }

    [Theory]
    [InlineData("runtime/Ergodic.Runtime")]
    [InlineData("runtime/Ergodic.ML")]
    [InlineData("export/Ergodic.Export")]
    [InlineData("training/Ergodic.Training")]
    public void PublicApi_HasLostNoLine(string project)
    {
        // The build fails unless the list in the project is the library's true API.
        string[] released = File.ReadAllLines(Repository.Frozen($"api/{Path.GetFileName(project)}.txt"));
        string folder = Path.Combine(Repository.Root, project);
        Assert.Empty(released.Except(File.ReadAllLines(Path.Combine(folder, "PublicAPI.Shipped.txt"))));
        Assert.DoesNotContain("*REMOVED*", File.ReadAllText(Path.Combine(folder, "PublicAPI.Unshipped.txt")));
    }

    public void Dispose() => scratch.Dispose();

    private static void AssertSameRows(Dataset stored, Dataset now)
    {
        Assert.Equal(stored.BundleHash, now.BundleHash);
        (string, string[])[] tables = [("aggregates", stored.Index.Aggregates), ("panel", stored.Index.Panel)];
        foreach ((string table, string[] columns) in tables)
        {
            string storedParts = $"{stored.Folder}/{table}", newParts = $"{now.Folder}/{table}";
            foreach (string column in columns)
                AssertClose(Folders.Column(storedParts, column), Folders.Column(newParts, column));
        }
    }

    private static void AssertSameColumns(string stored, string now, params string[] columns)
    {
        foreach (string column in columns)
            AssertClose(DataFile.Read(stored).Numbers(column), DataFile.Read(now).Numbers(column));
    }

    private static void AssertClose(IEnumerable<double> stored, IEnumerable<double> now) =>
        Assert.Equal(stored, now, (a, b) => Math.Abs(a - b) <= 1e-8 * (1 + Math.Abs(a)));
}
