using System.Diagnostics;
using System.Text.Json.Nodes;
using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>bin/ergodic, as a user meets it.</summary>
public sealed class ErgodicToolTests : IDisposable
{
    private static readonly string Solved = Repository.SolvedKrusell;

    private readonly Scratch scratch = new();

    [Fact]
    public void Eval_PrintsCsvAtFullPrecision_AndWarnsApart()
    {
        Outcome outcome = Tool.Ergodic("eval", Solved, scratch.Write("points.csv", "x,employed\n10,0\n500,1\n"));
        using Bundle bundle = Bundle.Open(Solved);
        Assert.Equal(
            bundle.Evaluate(Table.ReadCsv(scratch["points.csv"])).Table["c"],
            Table.ReadCsv(scratch.Write("out.csv", outcome.Output))["c"]);
        Assert.StartsWith("warning: 1 of 2 points", outcome.Errors);
    }

    [Fact]
    public void InfoVerifySimulateAndMoments_Succeed()
    {
        Assert.Matches(@"rho +0\.04", Tool.Ergodic("info", Solved).Output);
        Assert.EndsWith("\ncertified\n", Tool.Ergodic("verify", Solved).Output);
        Outcome run = Tool.Ergodic("simulate", Solved, "--out", scratch["a b"], "--years", "2", "--economies", "2");
        Assert.Equal(0, run.Exit);
        string[] written = Folders.Snapshot(scratch["a b"]);
        File.Delete(scratch["a b/moments.parquet"]);
        Assert.Matches(@"panel_gini_x +0\.3\d+ +0\.0", Tool.Ergodic("moments", scratch["a b"]).Output);
        Assert.Equal(written, Folders.Snapshot(scratch["a b"]));
    }

    [Theory]
    [InlineData("frobnicate", "'frobnicate'")]
    [InlineData("info nowhere", "'nowhere' does not exist")]
    [InlineData("moments BUNDLE", "no finished simulation")]
    [InlineData("eval BUNDLE nothing.csv", "nothing.csv")]
    [InlineData("simulate BUNDLE", "--out")]
    [InlineData("simulate BUNDLE --out OUT --agents many", "--agents takes a whole number")]
    [InlineData("simulate BUNDLE --out OUT --every 0,5", "--every takes a number")]
    [InlineData("simulate BUNDLE --out OUT --years", "--years")]
    [InlineData("simulate BUNDLE --out OUT --device gpu", "auto, cpu, cuda")]
    public void BadInput_ExitsWithTwo_AndOneLine(string command, string message)
    {
        string Filled(string word) => word switch { "BUNDLE" => Solved, "OUT" => scratch["out"], _ => word };
        Outcome outcome = Tool.Ergodic([.. command.Split(' ').Select(Filled)]);
        Assert.Equal((2, ""), (outcome.Exit, outcome.Output));
        Assert.Contains(message, Assert.Single(outcome.Errors.TrimEnd().Split('\n')));
    }

    [WithoutGpuFact]
    public void Cuda_WithoutAGpu_IsAClearError()
    {
        Outcome outcome = Tool.Ergodic("simulate", Solved, "--out", scratch["out"], "--device", "cuda");
        Assert.Equal(2, outcome.Exit);
        Assert.Contains("CUDA was asked for", outcome.Errors);
    }

    [Fact]
    public void UncertifiedBundle_ExitsWithThree_UnlessAllowed()
    {
        (Manifest manifest, _, Dictionary<string, byte[]> files, _) = BundleFiles.Read(Solved);
        foreach ((string name, byte[] content) in BundleFiles.Seal(manifest, new([new("euler", 1, 0.1, "")]), files))
            File.WriteAllBytes(scratch[name], content);
        string[] command = ["eval", scratch.Root, scratch.Write("points.csv", "x\n1\n")];
        Assert.Equal(3, Tool.Ergodic(command).Exit);
        Outcome allowed = Tool.Ergodic([.. command, "--allow-uncertified"]);
        Assert.Equal(0, allowed.Exit);
        Assert.Contains("not certified: euler", allowed.Errors);
    }

    [Fact]
    public void Simulate_WhenAWriteFails_LeavesTheEarlierRun()
    {
        string[] before = EarlierRun();
        Outcome outcome = Tool.Run(
            "bash", "-c", "ulimit -f 2000; DOTNET_EnableWriteXorExecute=0 exec \"$@\"", "-",
            Repository.Tool("ergodic"), "simulate", Solved, "--out", scratch.Root, "--agents", "50000");
        Assert.Equal(1, outcome.Exit);
        Assert.DoesNotContain("   at ", outcome.Errors);
        Assert.Equal(before, Folders.Snapshot(scratch.Root));
    }

    [Theory]
    [InlineData("TERM")]
    [InlineData("KILL")]
    public void Simulate_WhenKilled_LeavesTheEarlierRun_AndNothingThatLooksWhole(string signal)
    {
        string[] before = EarlierRun();
        using Process process = Tool.Start(
            Repository.Tool("ergodic"), "simulate", Solved, "--out", scratch.Root, "--years", "100000");
        bool IsWriting() => Directory.Exists(scratch[".ergodic-simulation.partial/panel"]);
        Assert.True(SpinWait.SpinUntil(IsWriting, TimeSpan.FromSeconds(60)));
        Tool.Signal(process, signal);
        Assert.NotEqual(0, Tool.Finish(process).Exit);
        Assert.Equal(
            before,
            Folders.Snapshot(scratch.Root)
                .Where(file => signal == "TERM" || !(file.Contains(".tmp ") || file.Contains(".lock "))));
        Assert.Equal(before, EarlierRun());
    }

    [Fact]
    public void Runtime_ShipsWithoutTorch()
    {
        string folder = Repository.Tool("lib/ergodic");
        JsonNode dependencies = JsonNode.Parse(File.ReadAllText(Path.Combine(folder, "ergodic.deps.json")));
        IEnumerable<string> libraries = dependencies["libraries"].AsObject().Select(x => x.Key);
        Assert.DoesNotContain(
            libraries.Concat(Directory.GetFiles(folder).Select(Path.GetFileName)),
            name => name.Contains("torch", StringComparison.OrdinalIgnoreCase));
        Assert.Contains(libraries, name => name.Contains("OnnxRuntime"));
    }

    public void Dispose() => scratch.Dispose();

    private string[] EarlierRun()
    {
        Assert.Equal(0, Tool.Ergodic("simulate", Solved, "--out", scratch.Root, "--years", "1").Exit);
        return Folders.Snapshot(scratch.Root);
    }
}
