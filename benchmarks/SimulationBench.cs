using System.Diagnostics;
using System.Globalization;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>Times the simulator beside NumPy, and measures its peak memory.</summary>
internal static class SimulationBench
{
    private const int Households = 1_000_000, Steps = 200, Repeats = 3;

    public static int Run()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell, device: Device.Cpu);
        using Scratch scratch = new();
        double numpy = NumPyRate(bundle, scratch), oneCore = Rate(bundle, 1), allCores = Rate(bundle, Environment.ProcessorCount);
        Console.WriteLine("| A million households | Million agent-steps a second | Times NumPy |\n|---|---|---|");
        (string, double)[] rates =
        [
            ("NumPy, one core", numpy),
            ("Ergodic, one core", oneCore),
            ($"Ergodic, {Environment.ProcessorCount} cores", allCores),
        ];
        foreach ((string name, double rate) in rates)
            Console.WriteLine($"| {name} | {rate / 1e6:0} | {rate / numpy:0.0} |");

        Console.WriteLine("\n| `ergodic simulate` | Million rows | Seconds | Peak MB |\n|---|---|---|---|");
        double peak = new[] { 9, 99 }.Max(years => PeakMegabytes(scratch, years));
        bool met = oneCore >= 5 * numpy && peak < 1000;
        Console.WriteLine($"\nAt least 5 times NumPy on one core, and under 1 GB: {(met ? "met" : "MISSED")}.");
        return met ? 0 : 1;
    }

    // The simulator's own jobs, with the step graph and the tables but with nothing written.
    private static double Rate(Bundle bundle, int threads)
    {
        double years = Steps * bundle.Manifest.Step;
        Plan plan = Plan.For(new() { Agents = Households, Years = years, Every = years }, bundle.Manifest);
        Block[][] shares = Simulator.AgentShares(plan, threads);
        return Enumerable.Range(0, Repeats).Max(_ =>
        {
            SimulationJob[] jobs =
                [.. shares.Select(share => new SimulationJob(bundle, plan, new(bundle), plan.EconomyBlocks[0], share))];
            var clock = Stopwatch.StartNew();
            new Workers(threads).ForEach(jobs.Length, (job, _) => jobs[job].Run(null, [], () => { }));
            double rate = (double)Households * Steps / clock.Elapsed.TotalSeconds;
            foreach (SimulationJob job in jobs) job.Dispose();
            return rate;
        });
    }

    // NumPy is handed the tables of the default state, so it is spared the step graph.
    private static double NumPyRate(Bundle bundle, Scratch scratch)
    {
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

    private static double PeakMegabytes(Scratch scratch, int years)
    {
        var clock = Stopwatch.StartNew();
        using Process process = Tool.Start(
            Repository.Tool("ergodic"), "simulate", Repository.SolvedKrusell, "--out", scratch["panel"],
            "--agents", $"{Households}", "--years", $"{years}");
        long peak = 0;
        for (; !process.WaitForExit(20); process.Refresh())
        {
            try
            {
                peak = Math.Max(peak, process.PeakWorkingSet64);
            }
            catch (InvalidOperationException)
            {
                // It ended between the two calls.
            }
        }
        if (process.ExitCode != 0) throw new InvalidOperationException(Tool.Finish(process).Errors);
        Console.WriteLine(
            $"| `--agents {Households} --years {years}` | {years + 1} | {clock.Elapsed.TotalSeconds:0.0} | {peak / 1e6:0} |");
        return peak / 1e6;
    }
}
