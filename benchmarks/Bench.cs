using System.Diagnostics;

namespace Ergodic.Benchmarks;

/// <summary>`make bench`: prints the tables of docs/performance.md, and fails if a target is missed.</summary>
internal static class Bench
{
    private static readonly (string Name, Func<bool> Run)[] Parts =
    [
        ("agents", SimulationBench.Agents), ("economies", SimulationBench.Economies), ("writing", PanelBench.Writing),
        ("scale", PanelBench.Scale), ("training", TrainingBench.Run),
    ];

    public static int Run(string[] names)
    {
        if (names.Except(Parts.Select(part => part.Name)).FirstOrDefault() is { } unknown)
        {
            Console.Error.WriteLine($"'{unknown}' is not one of {string.Join(", ", Parts.Select(x => x.Name))}.");
            return 2;
        }
        var chosen = Parts.Where(part => names.Length == 0 || names.Contains(part.Name));
        bool[] met = [.. chosen.Select(part => part.Run())];
        return met.Contains(false) ? 1 : 0;
    }

    public static bool Target(string target, bool met)
    {
        Console.WriteLine($"\nTarget, {target}: {(met ? "met" : "MISSED")}.\n");
        return met;
    }

    public static double Seconds(Action action)
    {
        var clock = Stopwatch.StartNew();
        action();
        return clock.Elapsed.TotalSeconds;
    }
}
