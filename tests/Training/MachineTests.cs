using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>
/// Machines that lack something. tests/interop/machines.sh tries the cases that can be set up for real.
/// </summary>
public sealed class MachineTests : IDisposable
{
    private const string Library = "linux-x64/native/libbig.so";

    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("LINUX", Architecture.X64, "2.34", null)]
    [InlineData("LINUX", Architecture.X64, "2.28", "needs glibc 2.34 or later, and this system has 2.28")]
    [InlineData("LINUX", Architecture.X64, null, "this system has none")]
    [InlineData("LINUX", Architecture.Arm64, "2.39", "no libtorch for Linux on Arm64")]
    [InlineData("OSX", Architecture.Arm64, "15.0.0", null)]
    [InlineData("OSX", Architecture.Arm64, "14.7.1", "needs macOS 15 or later")]
    [InlineData("OSX", Architecture.X64, "15.1", "no libtorch for macOS on Intel")]
    [InlineData("WINDOWS", Architecture.X64, "10.0", null)]
    public void System_WithoutALibtorch_IsNamed(
        string system, Architecture architecture, string? version, string? cause)
    {
        HostSystem host = new(OSPlatform.Create(system), architecture, version is null ? null : new(version));
        if (cause is null) Assert.Null(TorchPlatform.Obstacle(host));
        else Assert.Contains(cause, TorchPlatform.Obstacle(host));
    }

    [Theory]
    [InlineData(
        "dlopen(libtorch_cpu.dylib): Library not loaded: /opt/homebrew/opt/libomp/lib/libomp.dylib", "brew install")]
    [InlineData("libstdc++.so.6: version `GLIBCXX_3.4.29' not found", "libstdc++ of GCC 11")]
    [InlineData("Unable to load.\nlibz.so.1: cannot open shared object file\n", "(libz.so.1: cannot open")]
    public void LoaderFailure_IsExplained(string failure, string remedy) =>
        Assert.Contains(remedy, TorchPlatform.Explain(failure));

    [Theory]
    [InlineData("Failed to load shared library", "cublas", "ONNX Runtime finds no ")]
    [InlineData("Failed to load shared library", "cu", "there is no NVIDIA driver")]
    [InlineData("CUDA failure 100: no CUDA-capable device is detected ; GPU=-1", "none",
        "(no CUDA-capable device is detected)")]
    [InlineData("cuDNN is unavailable or disabled", "none", "cannot use cuDNN")]
    public void GpuFailure_NamesWhatIsMissing(string failure, string absent, string obstacle) =>
        Assert.Contains(obstacle, DeviceChoice.Obstacle(failure, library => !library.Contains(absent)));

    [Fact]
    public void Training_WithAnUnusableGpu_FallsBackInOneLine_UnlessCudaWasAskedFor()
    {
        List<string> notes = [];
        bool UsesGpu(Device device, string obstacle) => BackendChoice.UsesGpu(device, true, () => obstacle, notes.Add);
        Assert.True(UsesGpu(Device.Auto, null));
        Assert.False(UsesGpu(Device.Cpu, null));
        Assert.False(UsesGpu(Device.Auto, "it is old"));
        Assert.Contains(
            "but it is old", Assert.Throws<InputException>(() => UsesGpu(Device.Cuda, "it is old")).Message);
        Assert.Equal(["note: Training on the CPU, since it is old."], notes);
    }

    [Fact]
    public void Fragments_AreJoinedOnce_ByBuildsThatRunTogether()
    {
        byte[] whole = SplitLibrary();
        Process[] builds = [.. Enumerable.Range(0, 3).Select(_ => StartJoining())];
        Assert.All(builds.Select(Tool.Finish), outcome => Assert.Equal((0, ""), (outcome.Exit, outcome.Output)));
        Assert.Equal(whole, File.ReadAllBytes(scratch[$"big-primary/1.0/runtimes/{Library}"]));
        Assert.Empty(Directory.GetFiles(scratch.Root, "*.fragment*", SearchOption.AllDirectories));
    }

    [Fact]
    public void Fragments_ThatDoNotAddUp_FailTheBuild_AndStayAsTheyWere()
    {
        SplitLibrary();
        File.WriteAllText(scratch[$"big-fragment2/1.0/fragments/{Library}.fragment2"], "cut short");
        using Process build = StartJoining();
        Outcome outcome = Tool.Finish(build);
        Assert.Equal(1, outcome.Exit);
        Assert.Contains("do not give the expected hash", outcome.Output);
        Assert.Equal(4, Directory.GetFiles(scratch.Root, "libbig*", SearchOption.AllDirectories).Length);
    }

    [Theory]
    [InlineData("training/Ergodic.Train.Tool", 1)]
    [InlineData("runtime/Ergodic.Tool", 0)]
    public void Build_WhereThereIsNoLibtorch_StopsOnlyTraining(string project, int exit)
    {
        Outcome outcome = Tool.Run(
            "dotnet", "msbuild", Path.Combine(Repository.Root, project), "-t:CollectPackageReferences",
            "-p:ErgodicPlatform=linux-arm64", "-p:ErgodicDevice=cpu", "-verbosity:quiet");
        Assert.Equal((exit, exit == 1), (outcome.Exit, outcome.Output.Contains("no libtorch for linux-arm64")));
    }

    public void Dispose() => scratch.Dispose();

    private byte[] SplitLibrary()
    {
        byte[] whole = new byte[30_000_000];
        new Random(0).NextBytes(whole);
        string[] places =
        [
            $"big-primary/1.0/runtimes/{Library}", $"big-fragment1/1.0/fragments/{Library}.fragment1",
            $"big-fragment2/1.0/fragments/{Library}.fragment2",
        ];
        foreach ((string place, byte[] part) in places.Zip(whole.Chunk(whole.Length / 3)))
            File.WriteAllBytes(scratch.Write(place, ""), part);
        scratch.Write($"{places[0]}.sha", Convert.ToHexStringLower(SHA256.HashData(whole)));
        scratch.Write("join.proj", $"""
            <Project>
              <ItemGroup><RestitcherPackage Include="{scratch.Root}/big-primary/1.0/build/../runtimes/" /></ItemGroup>
              <Target Name="FileRestitch" />
              <Import Project="{Repository.Root}/build/JoinFragments.targets" />
            </Project>
            """);
        return whole;
    }

    private Process StartJoining() =>
        Tool.Start("dotnet", "msbuild", scratch["join.proj"], "-t:FileRestitch", "-verbosity:quiet", "-nologo");
}
