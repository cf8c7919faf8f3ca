using System.Diagnostics;
using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>bin/ergodic-train, as a user meets it.</summary>
public sealed class TrainToolTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void QuickRun_MatchesTheReference_AndResumesToTheSameBytes()
    {
        string[] Command(string folder, params string[] more) =>
        [
            "krusell", "--preset", "quick",
            "--params", scratch.Write("risky.toml", "rho = 0.05\nb = 1\ndelta = 0.12\nlam0 = 0.9\nsigma = 0.01\n"),
            "--set", "sigma=0", "--out", scratch[folder], .. more,
        ];
        Outcome unbroken = Tool.Train(Command("unbroken"));
        Assert.Equal(0, unbroken.Exit);
        Assert.Matches(@"\d+% +\d+:\d\d left", unbroken.Errors);
        using Bundle bundle = Bundle.Open(scratch["unbroken"]);
        Assert.All(KrusellAccuracy.WithoutRisk(bundle, "risky"), x => Assert.True(x.Passed, $"{x}"));

        // Killed over an earlier bundle, resumed on another count of threads, stopped again, and resumed to the end.
        string[] earlier = Folders.Snapshot(Folders.Copy(Repository.SolvedKrusell, scratch["broken"]));
        string checkpoint = scratch["broken/checkpoint.bin"];
        Stop(Command("broken"), "KILL");
        Assert.Contains("--resume", Stop(Command("broken", "--resume", "--threads", "1"), "TERM").Errors);
        Assert.Equal(
            earlier, Folders.Snapshot(scratch["broken"])
                .Where(file => !file.StartsWith("checkpoint", StringComparison.Ordinal)));

        Assert.Contains("seed = 0, not 1", Tool.Train(Command("broken", "--resume", "--seed", "1")).Errors);
        File.WriteAllBytes(
            Path.Combine(Directory.CreateDirectory(scratch["cut"]).FullName, "checkpoint.bin"),
            File.ReadAllBytes(checkpoint)[..^9]);
        Assert.Contains("checkpoint.bin is truncated", Tool.Train(Command("cut", "--resume")).Errors);

        Assert.Contains("Resuming after iteration", Tool.Train(Command("broken", "--resume")).Errors);
        Assert.Equal(Folders.Snapshot(scratch["unbroken"]), Folders.Snapshot(scratch["broken"]));

        Outcome Stop(string[] command, string signal)
        {
            DateTime saved = File.GetLastWriteTimeUtc(checkpoint);
            using Process process = Tool.Start(Repository.Tool("ergodic-train"), command);
            Assert.True(
                SpinWait.SpinUntil(() => File.GetLastWriteTimeUtc(checkpoint) != saved, TimeSpan.FromMinutes(2)));
            Tool.Signal(process, signal);
            return Tool.Finish(process);
        }
    }

    [Theory]
    [InlineData("krussel", "Did you mean 'krusell'?")]
    [InlineData("krusell --set rh0=0.03", "Did you mean 'rho'?")]
    [InlineData("krusell --set rho=0", "rho (discount rate) is 0, but its range is rho > 0")]
    [InlineData("krusell --set alpha=1", "0 < alpha < 1")]
    [InlineData("krusell --set b=25", "b (debt limit) is 25, but its range is 0 < b <")]
    [InlineData("krusell --set g=5", "g (income of the unemployed) is 5")]
    [InlineData("krusell --set sigma=0.5", "0 <= sigma <= 0.1")]
    [InlineData("krusell --set rho=[1,2]", "not an array")]
    [InlineData("frictions --set rho_hat=0.05", "0 < rho_hat < rho")]
    [InlineData("otc --set printed=2", "must be 0 or 1")]
    [InlineData("multicountry --set J=2.5", "must be a whole number")]
    [InlineData("dividend --set gbar=0.1", "the price is infinite")]
    [InlineData("krusell --params missing.toml", "missing.toml")]
    [InlineData("krusell --preset fast", "default, quick, paper")]
    [InlineData("krusell --threads 0", "--threads")]
    public void BadInput_ExitsWithTwo_BeforeTraining(string command, string message)
    {
        Outcome outcome = Tool.Train([.. command.Split(' '), "--out", scratch["out"]]);
        Assert.Equal(2, outcome.Exit);
        Assert.Contains(message, Assert.Single(outcome.Errors.TrimEnd().Split('\n')));
        Assert.False(Directory.Exists(scratch["out"]));
    }

    [WithoutGpuFact]
    public void Cuda_WithoutAGpu_IsAClearError()
    {
        Outcome tool = Tool.Train("krusell", "--device", "cuda", "--out", scratch["out"]);
        Assert.Equal(2, tool.Exit);
        Assert.Contains("finds no usable GPU", tool.Errors);
        Assert.Contains(
            "finds no GPU", Tool.Run("make", "--dry-run", "-C", Repository.Root, "train", "DEVICE=cuda").Errors);
    }

    [Theory]
    [InlineData("training/Ergodic.Train.Tool", "libtorch-cuda-12.8-", "libtorch-cpu")]
    [InlineData("runtime/Ergodic.Runtime", "Microsoft.ML.OnnxRuntime.Gpu\"", "Microsoft.ML.OnnxRuntime\"")]
    public void CudaBuild_ChoosesTheGpuPackages(string project, string chosen, string dropped)
    {
        string packages = Tool.Run(
            "dotnet", "msbuild", Path.Combine(Repository.Root, project),
            "-getItem:PackageReference", "-p:ErgodicDevice=cuda").Output;
        Assert.Contains($"\"Identity\": \"{chosen}", packages);
        Assert.DoesNotContain($"\"Identity\": \"{dropped}", packages);
    }

    public void Dispose() => scratch.Dispose();
}
