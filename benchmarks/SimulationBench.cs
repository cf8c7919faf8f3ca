using System.Globalization;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>Times the simulator's own jobs, with nothing written, beside NumPy and beside bare ONNX Runtime.</summary>
internal static class SimulationBench
{
    private const int Households = 1_000_000, Steps = 2000, Repeats = 3;

    public static bool Agents()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell, device: Device.Cpu);
        double years = Steps * bundle.Manifest.Step;
        SimulationSettings settings = new() { Agents = Households, Years = years, Every = years };
        double numpy = NumPyRate(bundle);
        double one = Rate(bundle, settings, threads: 1), two = Rate(bundle, settings, threads: 2);
        Console.WriteLine("| A million households | Million agent-steps a second | Times NumPy |\n|---|---|---|");
        (string, double)[] rates = [("NumPy, one core", numpy), ("Ergodic, one", one), ("Ergodic, two", two)];
        foreach ((string name, double rate) in rates)
            Console.WriteLine($"| {name} | {rate / 1e6:0} | {rate / numpy:0.0} |");
        return Bench.Target("10 times NumPy on one core", one >= 10 * numpy)
            & Bench.Target("1.8 times that on two", two >= 1.8 * one);
    }

    public static bool Economies()
    {
        Console.WriteLine(
            "| Model | Bare ONNX Runtime, thousand steps a second | At batch | Ergodic | Share | Bytes a step |");
        Console.WriteLine("|---|---|---|---|---|---|");
        bool met = KeepsUp("multicountry", economies: 1024, steps: 40) & KeepsUp("dsice", economies: 4096, steps: 200);
        return Bench.Target("70% of bare ONNX Runtime, with no allocation in a step", met);
    }

    // Prints a model's row, and returns whether it meets the target.
    private static bool KeepsUp(string model, int economies, int steps)
    {
        using Bundle bundle = Bundle.Open(Solved(model), allowUncertified: true, device: Device.Cpu);
        int[] batches = [32, 64, 128, 256, 512, 1024, 2048, 4096];
        (double bare, int batch) = batches.Max(size => (BareRate(bundle, size, steps), size));
        double rate = Rate(bundle, Lasting(steps), threads: 1);

        // The difference between two runs leaves out what setting up allocates.
        const int LongRun = 300, ShortRun = 20;
        double extraBytes = Allocated(bundle, Lasting(LongRun)) - Allocated(bundle, Lasting(ShortRun));
        double bytesPerStep = extraBytes / (LongRun - ShortRun);
        Console.WriteLine(
            $"| `{model}` | {bare / 1e3:0} | {batch} | {rate / 1e3:0} | {rate / bare:0%} | {bytesPerStep:0} |");
        return rate >= 0.7 * bare && bytesPerStep < 1;

        SimulationSettings Lasting(int count)
        {
            double years = count * bundle.Manifest.Step;
            return new() { Economies = economies, Years = years, Every = years };
        }
    }

    // A step costs the same however well the networks are trained, and with or without shocks.
    private static string Solved(string model)
    {
        string folder = Path.Combine(Repository.Root, "artifacts", "bench", model);
        string[] calm = model == "dsice" ? ["--set", "varrho=0", "--set", "varsigma=0"] : [];
        if (!Directory.Exists(folder)) Tool.Train([model, "--preset", "quick", "--out", folder, .. calm]);
        return folder;
    }

    // The time includes drawing the first agents.
    private static double Rate(Bundle bundle, SimulationSettings settings, int threads)
    {
        (Plan plan, Start start) = (Plan.For(settings, bundle.Manifest), new(bundle));
        Block[][] shares = Simulator.AgentShares(plan, bundle.Manifest, threads);
        (Block Economies, Block[] Agents)[] jobs =
            [.. plan.EconomyBlocks.SelectMany(_ => shares, (block, share) => (block, share))];
        void Run() => new Workers(threads).ForEach(jobs.Length, (i, _) =>
        {
            (Block economies, Block[] agents) = jobs[i];
            var team = Simulator.Team(threads, jobs.Length, agents);
            using SimulationJob job = new(bundle, plan, start, economies, agents, team);
            job.Run(null, [], () => { });
        });
        double seconds = Enumerable.Range(0, Repeats).Min(_ => Bench.Seconds(Run));
        return (double)plan.Economies * Math.Max(plan.Agents, 1) * plan.Steps / seconds;
    }

    private static double Allocated(Bundle bundle, SimulationSettings settings)
    {
        Plan plan = Plan.For(settings with { Economies = 64 }, bundle.Manifest);
        using SimulationJob job = new(bundle, plan, new(bundle), plan.EconomyBlocks[0], []);
        long before = GC.GetAllocatedBytesForCurrentThread();
        job.Run(null, [], () => { });
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    // The time in the step graph alone, along the same paths: its cost depends on the states.
    private static double BareRate(Bundle bundle, int batch, int steps)
    {
        using Economies economies = new(bundle, batch);
        economies.Step.Fill(new Start(bundle).State);
        economies.Evaluate(bundle.Manifest.Step);
        double seconds = 0;
        for (int step = 0; step < steps; step++)
        {
            for (int row = 0; row < batch; row++)
                economies.Draw(row, new RandomKey(0, Purpose.AggregateShock)[row][step]);
            seconds += Bench.Seconds(economies.Step.Run);
            economies.Advance();
        }
        return (double)batch * steps / seconds;
    }

    // NumPy is handed the tables of the default state, so it is spared the step graph.
    private static double NumPyRate(Bundle bundle)
    {
        using Scratch scratch = new();
        using Economies economy = new(bundle, 1);
        economy.Step.Fill(new Start(bundle).State);
        economy.Evaluate(bundle.Manifest.Step);
        string[] tableNames =
            [Ports.Distribution, Ports.AgentDrift, Ports.AgentVolatility, Ports.AgentSwitching, Ports.StepLength];
        Dictionary<string, double[]> tables = tableNames.ToDictionary(name => name, name => economy.Step[name]);
        tables["grid"] = bundle.Manifest.Agents!.Grid;
        Outcome outcome = Tool.Run(
            Environment.GetEnvironmentVariable("PYTHON") ?? "python3",
            Path.Combine(Repository.Root, "benchmarks", "numpy_step.py"),
            scratch.Write("tables.json", Json.Write(tables)), $"{Households}");
        return outcome.Exit == 0
            ? double.Parse(outcome.Output, CultureInfo.InvariantCulture)
            : throw new InvalidOperationException(outcome.Errors);
    }
}
