using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The first half of `ergodic moments`: merging whatever shards a folder holds.</summary>
internal static class ShardMerge
{
    /// <summary>
    /// The folder's simulation. Null if its shards were of another kind, whose result is then printed.
    /// </summary>
    public static Dataset? Open(string folder)
    {
        Workers workers = new(Environment.ProcessorCount);
        using ShardSet? shards = ShardSet.Open(folder, workers);
        switch (shards?.Run.Kind)
        {
            case ShardKind.Simulation:
                using (ProgressBar bar = new("merging")) return SimulationShards.Merge(shards, workers, bar);
            case ShardKind.Response:
                SimulationCommands.Print(ResponseShards.Merge(shards), folder);
                return null;
            case ShardKind.Estimation:
                (string destination, ShardTrials trials) = EstimationShards.Merge(shards);
                Print(destination, trials);
                return null;
        }
        bool holdsSimulation = File.Exists(Path.Combine(folder, DatasetIndex.Layout.Marker));
        if (holdsSimulation || MergeReceipt.Standing(folder) is not { Run.Kind: not ShardKind.Simulation })
            return Dataset.Open(folder);
        Console.WriteLine($"The shards in {folder} are already merged.");
        return null;
    }

    private static void Print(string folder, ShardTrials all)
    {
        using Bundle bundle = Bundle.Open(folder, allowUncertified: true, Device.Cpu);
        TextTable.Print(bundle.Certificate);
        foreach ((string name, Numbers value) in bundle.Results) Console.WriteLine($"{name} = {value}");
        foreach (string name in bundle.Certificate.Certified ? all.Parameters : [])
            Console.WriteLine($"estimated {name} = {bundle.Parameters[name]}");
        Console.WriteLine($"Wrote the best of {all.Trials.Length} trials to {folder}");
        if (bundle.Certificate.Certified) return;
        string message = $"{all.Diagnosis} The bundle is not certified: {bundle.Certificate.Failures}.";
        throw new SolutionException(message.TrimStart());
    }
}
