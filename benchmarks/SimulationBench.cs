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
        (double numpy, double one, double two) = (NumPyRate(bundle), Rate(bundle, settings, 1), Rate(bundle, settings, 2));
        Console.WriteLine("| A million households | Million agent-steps a second | Times NumPy |\n|---|---|---|");
        foreach ((string name, double rate) in new[] { ("NumPy, one core", numpy), ("Ergodic, one", one), ("Ergodic, two", two) })
            Console.WriteLine($"| {name} | {rate / 1e6:0} | {rate / numpy:0.0} |");
        return Bench.Target("10 times NumPy on one core", one >= 10 * numpy)
            & Bench.Target("1.8 times that on two", two >= 1.8 * one);
    }

    public static bool Economies()
    {
        Console.WriteLine("| Model | Bare ONNX Runtime, thousand steps a second | At batch | Ergodic | Share | Bytes a step |");
        Console.WriteLine("|---|---|---|---|---|---|");
        (string Model, int Economies, int Steps)[] cases = [("multicountry", 1024, 40), ("dsice", 4096, 200)];
        bool met = cases.Count(x =>
        {
            using Bundle bundle = Bundle.Open(Solved(x.Model), allowUncertified: true, device: Device.Cpu);
            (double bare, int batch) = Enumerable.Range(5, 8).Max(power => (BareRate(bundle, 1 << power, x.Steps), 1 << power));
            SimulationSettings Lasting(int steps) =>
                new() { Economies = x.Economies, Years = steps * bundle.Manifest.Step, Every = steps * bundle.Manifest.Step };
            double rate = Rate(bundle, Lasting(x.Steps), 1);
            double bytes = (Allocated(bundle, Lasting(300)) - Allocated(bundle, Lasting(20))) / 280;
            Console.WriteLine($"| `{x.Model}` | {bare / 1e3:0} | {batch} | {rate / 1e3:0} | {rate / bare:0%} | {bytes:0} |");
            return rate >= 0.7 * bare && bytes < 1;
        }) == cases.Length;
        return Bench.Target("70% of bare ONNX Runtime, with no allocation in a step", met);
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
            using SimulationJob job = new(bundle, plan, start, economies, agents, Simulator.Team(threads, jobs.Length, agents));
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
            for (int row = 0; row < batch; row++) economies.Draw(row, new RandomKey(0, Purpose.AggregateShock)[row][step]);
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
