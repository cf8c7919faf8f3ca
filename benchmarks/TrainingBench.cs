using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using System.Text;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Tests;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Benchmarks;

/// <summary>
/// Times a training step of our networks and of the papers' beside the same step in PyTorch, on one thread.
/// </summary>
internal static class TrainingBench
{
    // The side of the matrices whose product measures the processor's best rate.
    private const int Side = 1024;

    // How many times as fast as PyTorch a step should be, and how far its result may be from PyTorch's.
    private const double Target = 2, Tolerance = 1e-8;

    // The seconds for timing one step, and for each round of that.
    private const double Budget = 3, Round = 0.2;

    private static readonly string Python = Environment.GetEnvironmentVariable("PYTHON") ?? "python3";

    /// <summary>Whether the target is met. Without PyTorch nothing is measured, which is not a miss.</summary>
    public static bool Run()
    {
        if (Tool.Run(Python, "-c", "import importlib.util as u; exit(u.find_spec('torch') is None)").Exit != 0)
        {
            Console.WriteLine(
                $"Skipped the training steps: {Python} has no PyTorch. Install python3-torch and libopenblas0.");
            return true;
        }
        torch.set_num_threads(1);
        using var scope = torch.NewDisposeScope();
        using Scratch scratch = new();
        SolverContext context = new(Preset.Default, new(0, Purpose.Training), Export.Backend.Host, Threads: 1);
        SolverContext paper = context with { Preset = Preset.Paper };
        ControlRecipe papersNetworks = ControlRecipe.For(Preset.Paper) with { Hidden = [110, 120, 120, 110] };
        Step[] steps =
        [
            HjbStep("hjb100", new Hjb(), new Hjb().Recipe(Preset.Default), context),
            BrusanStep("brusan", new Brusan(), context),
            HjbStep("hjb100_paper", new Hjb().AsInThePaper, papersNetworks, paper),
            BrusanStep("brusan_paper", (PinnModel)new Brusan().AsInFormat1, paper),
        ];
        torch.Tensor square = context.Uniforms(context.Key, Side, Side);
        double ownRate = 2 * Math.Pow(Side, 3) / Seconds(() => square.matmul(square), Budget / 2);
        Baseline baseline = PyTorch(steps, scratch);
        double rate = Math.Max(ownRate, baseline.Rate), gap = steps.Max(step => Gap(step, scratch));

        Console.WriteLine(
            "| Training step | Ergodic, ms | PyTorch, ms | Times PyTorch | Ergodic's share | PyTorch's share |");
        Console.WriteLine("|---|---|---|---|---|---|");
        foreach ((string model, Cost own, _, _, _) in steps)
        {
            Cost other = baseline.Steps[model];
            Console.WriteLine(
                $"| {model.Replace("_paper", ", the paper's networks")} | {1e3 * own.Seconds:0.0} | {1e3 * other.Seconds:0.0} "
                + $"| {other.Seconds / own.Seconds:0.00} "
                + $"| {own.Rate / rate:0.0%} | {other.Rate / rate:0.0%} |");
        }
        bool Met(Step[] some) => some.All(step => baseline.Steps[step.Model].Seconds >= Target * step.Cost.Seconds);
        Console.WriteLine(
            $"\nShares are of the better rate of a large matrix product: {ownRate / 1e9:0} GFLOP/s in our libtorch, "
            + $"and {baseline.Rate / 1e9:0} in {baseline.Library}.\nLosses and gradients agree to {gap:0e0}.");
        return Bench.Target($"{Target} times PyTorch with our networks", Met(steps[..2]))
            & Bench.Target("the same with the papers'", Met(steps[2..]));
    }

    private static Step HjbStep(string name, ControlModel model, ControlRecipe recipe, SolverContext context)
    {
        using Rollouts rollouts = new(new(model, recipe), recipe, context);
        KnotNetwork policy = rollouts.Expressions.Policy;
        double[][] first = [.. policy.Initial(context.Key[0]), new double[rollouts.Expressions.ChosenSize]];
        double[][] disturbed = [.. first.Select((row, i) => Disturbed(row, context.Key[1][i]))];
        Decisions decisions = new(KnotWeights: disturbed[..^1], Chosen: disturbed[^1]);
        PathBatch batch = rollouts.Sampler.Draw(context.Key[2], 0, recipe.Adam?.Batch ?? recipe.BatchSize);
        KnotBlock all = new(0, policy.Knots.Length);
        (double objective, _, double[] gradient) = rollouts.Evaluate([batch], decisions, all);

        // A layer takes one product forward and two back. The first takes one back, since no weight moves the state.
        double products = 3 * policy.Size - policy.Layers[0].Rows * policy.Layers[0].Columns;
        Cost cost = new(
            Seconds(() => rollouts.Evaluate([batch], decisions, all)), 2 * products * batch.Count * model.Periods);
        return new(
            name, cost, decisions.Flatten(all), SolverContext.Download(batch.Shocks),
            [-objective, .. gradient.Select(slope => -slope)]);
    }

    private static Step BrusanStep(string name, PinnModel model, SolverContext context)
    {
        PinnRecipe recipe = model.Recipe(context.Preset);
        using PinnSystem system = new(model, [], recipe, context.Key[0], context);
        system.Networks.Values = Disturbed(system.Networks.Values, context.Key[1]);
        RandomKey draw = context.Key[2];
        var parameters = system.Networks.Parameters;
        double[] result =
            [system.Differentiate(draw), .. parameters.SelectMany(x => SolverContext.Download(x.grad!))];

        // A point goes through the network once for the value and once for each order of derivative. Four terms are
        // at points inside, and two at the boundary. Each pass takes one product forward and two back.
        int points = Math.Min(recipe.Points, PinnSystem.AdamBatch);
        double passes = (3 + 3 + 2 + 2) * points + 2 + 1;
        double weights = parameters.Where(x => x.dim() == 2).Sum(x => x.numel());
        return new(
            name, new(Seconds(() => system.Differentiate(draw)), 2 * 3 * passes * weights), system.Networks.Values,
            [.. Enumerable.Range(0, 4).SelectMany(term => Draws.Even(points, 1, draw[term]))], result);
    }

    // Output layers start at zero, which would leave the hidden layers with no gradient to compare.
    private static double[] Disturbed(double[] weights, RandomKey key) =>
        [.. weights.Select((weight, i) => weight + 0.02 * (key[i].Uniform - 0.5))];

    // The processor time of one call, in the fastest of some rounds. A round is long enough to include garbage
    // collections.
    private static double Seconds(Action work, double budget = Budget)
    {
        static double Now() => Environment.CpuUsage.TotalTime.TotalSeconds;
        double fastest = double.MaxValue;
        for (var clock = Stopwatch.StartNew(); clock.Elapsed.TotalSeconds < budget;)
        {
            using FinalizerPause pause = new();
            (double start, int calls) = (Now(), 0);
            for (; Now() - start < Round; calls++)
            {
                using var scope = torch.NewDisposeScope();
                work();
            }
            fastest = Math.Min(fastest, (Now() - start) / calls);
        }
        return fastest;
    }

    private static Baseline PyTorch(Step[] steps, Scratch scratch)
    {
        foreach (Step step in steps)
        {
            File.WriteAllBytes(scratch[$"{step.Model}.weights"], MemoryMarshal.AsBytes<double>(step.Weights));
            File.WriteAllBytes(scratch[$"{step.Model}.sample"], MemoryMarshal.AsBytes<double>(step.Sample));
        }

        // PyTorch gets the allocator thresholds that SolverContext sets. OpenBLAS is told which kernels to use, since
        // it falls back on its slowest for a processor newer than itself.
        string core = Avx512BW.IsSupported ? "SkylakeX" : "Haswell";
        string[] kernels = Avx2.IsSupported ? [$"OPENBLAS_CORETYPE={core}"] : [];
        Outcome outcome = Tool.Run(
            "env",
            [
                "OPENBLAS_NUM_THREADS=1", $"MALLOC_TRIM_THRESHOLD_={1 << 30}", $"MALLOC_MMAP_THRESHOLD_={1 << 25}",
                .. kernels, Python, Path.Combine(Repository.Root, "benchmarks", "torch_step.py"), scratch.Root,
            ]);
        return outcome.Exit == 0
            ? Json.Read<Baseline>("The output of torch_step.py", Encoding.UTF8.GetBytes(outcome.Output))
            : throw new InvalidOperationException(outcome.Errors);
    }

    // The relative difference in the loss, or in the gradient as a vector, whichever is greater.
    private static double Gap(Step step, Scratch scratch)
    {
        byte[] written = File.ReadAllBytes(scratch[$"{step.Model}.result"]);
        double[] own = step.Result, other = MemoryMarshal.Cast<byte, double>(written.AsSpan()).ToArray();
        double squares = own.Zip(other, (x, y) => (x - y) * (x - y)).Skip(1).Sum() / own.Skip(1).Sum(x => x * x);
        double gap = Math.Max(Math.Abs(other[0] / own[0] - 1), Math.Sqrt(squares));
        return own.Length == other.Length && gap <= Tolerance
            ? gap
            : throw new InvalidOperationException(
                $"PyTorch's {step.Model} step differs from ours by {gap:0.0e0}. "
                + "Bring torch_step.py into line with the model.");
    }

    /// <summary>A step's time, and the floating-point operations in its matrix products.</summary>
    private sealed record Cost(double Seconds, double Operations)
    {
        public double Rate => Operations / Seconds;
    }

    /// <summary>Our step, with what went in and what came out: the loss, then its gradient.</summary>
    private sealed record Step(string Model, Cost Cost, double[] Weights, double[] Sample, double[] Result);

    private sealed record Baseline(string Library, double Rate, Dictionary<string, Cost> Steps);
}
