using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>
/// Divides a simulation's parts among shards, and joins them into the dataset that one process would write.
/// </summary>
internal static class SimulationShards
{
    /// <summary>Refuses, before any job is queued, what every shard would refuse.</summary>
    public static void Check(Bundle bundle, string path, SimulationSettings settings, int count)
    {
        (DatasetIndex index, _) = Simulator.Prepare(bundle, settings);
        ShardFolder.RefuseOtherCounts(path, count);
        OutputFolder.Claim(path, DatasetIndex.Layout).Dispose();
        ShardRun run = ShardRun.Of(ShardKind.Simulation, bundle, index.Settings);
        int finished = MergeReceipt.Standing(path)?.Run.Differences(run) == ""
            ? count
            : ShardFolder.In(path).Count(shard => shard.Read()?.Run.Differences(run) == "");
        Capacity.RequireDisk(index, path, share: 1 - (double)finished / count);
    }

    /// <summary>Writes one shard. False if it was finished before.</summary>
    public static bool Run(
        Bundle bundle, ShardFolder place, SimulationSettings settings,
        IProgress<double>? progress, CancellationToken cancellation)
    {
        (DatasetIndex index, Start start) = Simulator.Prepare(bundle, settings);
        (Plan plan, Shard shard) = (index.Settings, place.Shard);
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        return place.Fill(ShardRun.Of(ShardKind.Simulation, bundle, plan), workers, folder =>
        {
            Capacity.RequireDisk(index, folder.Root, share: 1.0 / shard.Count);
            Capacity.RequireMemoryToSimulate(index, workers.Threads, shard.Count);
            DomainReport domain =
                Simulator.WriteParts(bundle, index, start, folder, workers, shard, share => progress?.Report(share));
            return (Parts(plan, shard), new Summary(index, PathWarnings.Of(bundle.Manifest, plan, start, domain)));
        });
    }

    public static Dataset Merge(ShardSet shards, Workers workers, IProgress<double>? progress = null)
    {
        Summary[] summaries = shards.Summaries<Summary>();
        PathWarnings warnings = PathWarnings.Sum([.. summaries.Select(summary => summary.Warnings)]);
        Dictionary<string, (string Path, string Hash)> parts = [];
        foreach ((ShardFolder shard, ShardRecord record) in shards.Members)
        {
            foreach ((string name, string hash) in record.Files)
                if (name != ShardFolder.SummaryFile) parts.Add(name, (shard.PathOf(name), hash));
        }
        DatasetIndex index = summaries[0].Index with
        {
            Domain = warnings.Domain,
            Warnings = warnings.Messages(),
            Files = summaries[0].Index.Parts().ToDictionary(part => part, part => parts[part].Hash),
        };
        Capacity.RequireMemoryToMeasure(index);

        using OutputFolder folder = OutputFolder.Claim(shards.Folder, DatasetIndex.Layout);
        foreach ((string name, (string path, _)) in parts) HardLink.CreateOrCopy(path, folder.Staged(name));
        Dataset dataset = Simulator.Publish(index, folder, workers, share => progress?.Report(share));
        shards.Retire(folder, [DatasetIndex.Layout.Marker, .. parts.Keys]);
        return dataset;
    }

    private static IEnumerable<string> Parts(Plan plan, Shard shard)
    {
        (Func<Block, int, bool> owns, Block[] agentBlocks) = (plan.Ownership(shard), plan.AgentBlocks);
        foreach (Block economies in plan.EconomyBlocks)
        {
            if (owns(economies, 0)) yield return DatasetIndex.AggregatePart(economies);
            foreach (Block agents in agentBlocks.Where(agents => owns(economies, agents.Index)))
                yield return DatasetIndex.PanelPart(economies, agents);
        }
    }

    private sealed record Summary(DatasetIndex Index, [property: JsonPropertyName("findings")] PathWarnings Warnings);
}
