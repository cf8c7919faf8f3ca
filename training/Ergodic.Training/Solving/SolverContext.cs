using System.Runtime.InteropServices;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

public enum Preset
{
    /// <summary>Our best recipe.</summary>
    Default,

    /// <summary>The same recipe on a small budget.</summary>
    Quick,

    /// <summary>The paper's own loss, network and optimiser.</summary>
    Paper,
}

/// <summary>What a solver works with: the preset, its random draws, the device and the threads.</summary>
internal sealed partial record SolverContext(Preset Preset, RandomKey Key, Export.Backend Backend, int Threads)
{
    static SolverContext()
    {
        // glibc otherwise returns every large tensor to the system, and most of the time goes on page faults.
        const int TrimThreshold = -1, MmapThreshold = -3;
        if (OperatingSystem.IsLinux() && NativeLibrary.TryLoad("libc.so.6", out _))
            _ = Mallopt(TrimThreshold, 1 << 30) + Mallopt(MmapThreshold, 1 << 25);
    }

    /// <summary>The parameters to solve over a range of.</summary>
    public ParameterBox Box { get; init; } = ParameterBox.None;

    /// <summary>Hears what a user should know along the way.</summary>
    public Action<string>? Notify { get; init; }

    public torch.Device Device => Backend.Device;

    /// <summary>
    /// Runs jobs side by side, each in a dispose scope and on one Torch thread. Our tensors are too small for Torch to split
    /// well, and this way the count of threads cannot change a result.
    /// </summary>
    public void ForEach(int jobs, Action<int> run)
    {
        using FinalizerPause pause = new();
        new Workers(Backend.OnCpu ? Threads : 1).ForEach(jobs, (job, _) =>
        {
            torch.set_num_threads(1);
            using var scope = torch.NewDisposeScope();
            run((int)job);
        });
    }

    /// <summary>The same for jobs that each give a tensor. Those belong to the caller's dispose scope.</summary>
    public torch.Tensor[] Map(int jobs, Func<int, torch.Tensor> run)
    {
        var results = new torch.Tensor[jobs];
        ForEach(jobs, job => results[job] = run(job).DetachFromDisposeScope());
        return [.. results.Select(result =>
        {
            using (result) return result.alias();
        })];
    }

    /// <summary>Numbers as a float64 tensor on the device, in Torch's own memory: MKL's rounding depends on alignment.</summary>
    public torch.Tensor Upload(double[] values, params long[] shape) =>
        torch.tensor(values).reshape(shape).to(Device, copy: true);

    public torch.Tensor Uniforms(RandomKey key, int rows, int columns) =>
        Upload([.. Enumerable.Range(0, rows * columns).Select(i => key[i].Uniform)], rows, columns);

    /// <summary>Standard shocks. Two-point Brownian ones are plus or minus one, which gives Itô's terms with no noise.</summary>
    public torch.Tensor Shocks(RandomKey key, int rows, Shock[] shocks, bool twoPoint) => Upload(
        [.. Enumerable.Range(0, rows * shocks.Length).Select(i => shocks[i % shocks.Length].Kind == ShockKind.Jump
            ? key[i].Uniform
            : twoPoint ? Math.Sign(key[i].Uniform - 0.5) : key[i].Normal)],
        rows, shocks.Length);

    /// <summary>The values of expressions in the parameters, at their usual values, and in some weights.</summary>
    public double[][] Evaluate(IEnumerable<Export.Tensor> expressions, NetworkSet? networks = null)
    {
        using var scope = torch.NewDisposeScope();
        using Export.TorchProgram program = new(
            [Export.Tensor.Input("batch"), .. Box.Inputs, .. networks?.Weights ?? []], expressions, Backend);
        return [.. program.Run([Upload([0], 1), .. Box.Usual(this), .. networks?.Parameters ?? []]).Select(Download)];
    }

    public static double[] Download(torch.Tensor tensor)
    {
        using var scope = torch.NewDisposeScope();
        return MemoryMarshal.Cast<byte, double>(tensor.detach().to(torch.ScalarType.Float64, torch.CPU).contiguous().bytes)
            .ToArray();
    }

    [LibraryImport("libc.so.6", EntryPoint = "mallopt")]
    private static partial int Mallopt(int parameter, int value);
}
