using System.Diagnostics;
using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>Times the writing of panels beside Parquet.Net alone, and measures how time and memory grow.</summary>
internal static class PanelBench
{
    private const int Households = 65_536, Dates = 160, Repeats = 3;

    // The least share of Parquet.Net's rate, and the most memory for ten million households.
    private const double TargetShare = 0.8, TargetMegabytes = 2000;

    public static bool Writing()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell, device: Device.Cpu);
        using Scratch scratch = new();
        double dt = bundle.Manifest.Step;
        SimulationSettings settings = new() { Agents = Households, Years = (Dates - 1) * dt, Every = dt };
        (DatasetIndex index, Start start) = Simulator.Prepare(bundle, settings);
        double Simulating(int threads) => Rate(path =>
        {
            using OutputFolder folder = OutputFolder.Claim(path, DatasetIndex.Layout);
            return Bench.Seconds(
                () => Simulator.WriteParts(bundle, index, start, folder, new(threads), Shard.Whole, _ => { }));
        });

        Array[] columns = FirstGroup(index, bundle.Simulate(scratch["first"], settings with { Years = dt }).Folder);
        double alone = Rate(path => Bench.Seconds(() => WriteAlone(index, columns, path)));
        double overlapped = Simulating(threads: 2);
        double whole = Rate(path => Bench.Seconds(() => bundle.Simulate(path, settings with { Threads = 2 })));
        Console.WriteLine($"| {Households:N0} households, every step | Million rows a second | Share |\n|---|---|---|");
        (string, double)[] rates =
        [
            ("Parquet.Net alone, one thread", alone), ("Simulating and writing, overlapped", overlapped),
            ("The same on one thread", Simulating(threads: 1)), ("With hashes and moments too, two threads", whole),
        ];
        foreach ((string name, double rate) in rates)
            Console.WriteLine($"| {name} | {rate / 1e6:0.0} | {rate / alone:0%} |");
        return Bench.Target("80% of Parquet.Net's rate", overlapped >= TargetShare * alone);
    }

    public static bool Scale()
    {
        Console.WriteLine("| Households | Million agent-steps | Million rows | Seconds | Peak MB |");
        Console.WriteLine("|---|---|---|---|---|");
        Run(millions: 1, steps: 10);
        var medium = Run(millions: 1, steps: 100);
        var tenTimesLonger = Run(millions: 1, steps: 1000);
        var tenMillion = Run(millions: 10, steps: 10);
        bool timeIsLinear = tenTimesLonger.Seconds < 11 * medium.Seconds;
        bool memoryIsFlat = tenTimesLonger.Peak < 1.25 * medium.Peak;
        return Bench.Target("time linear, memory flat", timeIsLinear && memoryIsFlat)
            & Bench.Target("ten million households in 2 GB", tenMillion.Peak < TargetMegabytes);
    }

    // Rows a second, in the fastest of some repeats.
    private static double Rate(Func<string, double> secondsToWrite)
    {
        double fastest = Enumerable.Range(0, Repeats).Min(_ =>
        {
            using Scratch scratch = new();
            return secondsToWrite(scratch["written"]);
        });
        return Households * Dates / fastest;
    }

    private static Array[] FirstGroup(DatasetIndex index, string folder)
    {
        using ParquetInput file = new(Path.Combine(folder, DatasetIndex.PanelPart(default, default)));
        return [.. index.PanelColumns().Select(column =>
        {
            var values = new double[file.Rows(0)];
            file.Read(0, column.Name, values);
            return column.Type == typeof(int) ? Array.ConvertAll(values, value => (int)value) : (Array)values;
        })];
    }

    // The same rows again and again, in groups of the same size and with the same options.
    private static void WriteAlone(DatasetIndex index, Array[] columns, string path)
    {
        using ParquetOutput output = new(new BlockingFile(path), index.PanelColumns(), index.Metadata());
        int groupSize = columns[0].Length;
        for (int rows = 0; rows < Households * Dates; rows += groupSize) output.Write(columns, groupSize);
        output.Finish();
    }

    // The whole command, with a row for every ten steps.
    private static (double Seconds, double Peak) Run(int millions, int steps)
    {
        using Scratch scratch = new();
        var clock = Stopwatch.StartNew();
        using Process process = Tool.Start(
            Repository.Tool("ergodic"), "simulate", Repository.SolvedKrusell, "--out", scratch["panel"],
            "--threads", "2", "--agents", $"{millions}000000", "--years", $"{steps / 40.0}",
            "--every", "0.25", "--dt", "0.025");
        double peak = 0;
        for (; !process.WaitForExit(20); process.Refresh())
        {
            try
            {
                peak = Math.Max(peak, process.PeakWorkingSet64 / 1e6);
            }
            catch (InvalidOperationException)
            {
                // It ended between the two calls.
            }
        }
        double seconds = clock.Elapsed.TotalSeconds;
        if (process.ExitCode != 0) throw new InvalidOperationException(Tool.Finish(process).Errors);
        int millionRows = millions * (steps / 10 + 1);
        Console.WriteLine($"| {millions} million | {millions * steps:N0} | {millionRows} | {seconds:0.0} | {peak:0} |");
        return (seconds, peak);
    }
}
