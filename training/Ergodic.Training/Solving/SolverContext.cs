using System.Runtime.InteropServices;
using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>What a solver works with: the preset, its random draws, the device and the threads.</summary>
internal sealed partial record SolverContext(Preset Preset, RandomKey Key, Backend Backend, int Threads)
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

    /// <summary>What this attempt changes, starting from the user's --budget.</summary>
    public Adjustments Adjustments { get; init; } = new();

    /// <summary>The user's changes to the recipe.</summary>
    public RecipeFile? RecipeFile { get; init; }

    /// <summary>
    /// Whether the user chose a budget, a recipe or a preset, so that the solver must not spend more.
    /// </summary>
    public bool HasOwnBudget { get; init; }

    public torch.Device Device => Backend.Device;

    /// <summary>A model's recipe, with the user's changes.</summary>
    public T Edited<T>(T recipe)
        where T : class => RecipeFile?.ApplyTo(recipe) ?? recipe;

    /// <summary>
    /// Runs jobs side by side, each in a dispose scope and on one Torch thread. Our tensors are too small for Torch to
    /// split well, and this way the count of threads cannot change a result.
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

    /// <summary>A float64 tensor on the device. It is a copy, since MKL's rounding depends on alignment.</summary>
    public torch.Tensor Upload(double[] values, params long[] shape) =>
        torch.tensor(values).reshape(shape).to(Device, copy: true);

    /// <summary>A batch with the same number for each sample.</summary>
    public torch.Tensor Repeated(double value, int samples) =>
        torch.full([samples], value, torch.ScalarType.Float64, Device);

    public torch.Tensor Uniforms(RandomKey key, int rows, int columns) =>
        Upload([.. Enumerable.Range(0, rows * columns).Select(i => key[i].Uniform)], rows, columns);

    /// <summary>Standard shocks, of shape [rows, shocks].</summary>
    /// <param name="key">The draws.</param>
    /// <param name="rows">The count of samples.</param>
    /// <param name="shocks">What to draw for each.</param>
    /// <param name="twoPoint">
    /// Whether Brownian shocks are ±1. Their squares, and so Itô's terms, then have no noise.
    /// </param>
    public torch.Tensor Shocks(RandomKey key, int rows, Shock[] shocks, bool twoPoint)
    {
        double Draw(int entry)
        {
            if (shocks[entry % shocks.Length].Kind == ShockKind.Jump) return key[entry].Uniform;
            return twoPoint ? Math.Sign(key[entry].Uniform - 0.5) : key[entry].Normal;
        }
        return Upload([.. Enumerable.Range(0, rows * shocks.Length).Select(Draw)], rows, shocks.Length);
    }

    /// <summary>Random values of each ranged parameter.</summary>
    public torch.Tensor[] DrawParameters(RandomKey key, int rows) =>
        Box.Count == 0 ? [] : Box.From(Uniforms(key, rows, Box.Count));

    /// <summary>The values of expressions at the usual parameters, and at some weights if they have any.</summary>
    public double[][] Evaluate(
        IEnumerable<Tensor> expressions, IEnumerable<(Tensor Symbol, torch.Tensor Value)>? weights = null)
    {
        using var scope = torch.NewDisposeScope();
        (Tensor Symbol, torch.Tensor Value)[] inputs =
        [
            (Tensor.Input("a batch of one"), Upload([0], 1)),
            .. Box.Inputs.Zip(Box.Ranges, (symbol, range) => (symbol, Upload([range.Usual], 1))),
            .. weights ?? [],
        ];
        using TorchProgram program = new([.. inputs.Select(input => input.Symbol)], expressions, Backend);
        return [.. program.Run([.. inputs.Select(input => input.Value)]).Select(Download)];
    }

    public static double[] Download(torch.Tensor tensor)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor onHost = tensor.detach().to(torch.ScalarType.Float64, torch.CPU).contiguous();
        return MemoryMarshal.Cast<byte, double>(onHost.bytes).ToArray();
    }

    [LibraryImport("libc.so.6", EntryPoint = "mallopt")]
    private static partial int Mallopt(int parameter, int value);
}
