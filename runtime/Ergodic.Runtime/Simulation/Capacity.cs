namespace Ergodic.Runtime;

/// <summary>
/// Refuses a run that cannot fit, before it starts. The estimates count only what is sure to be needed, so that a run
/// which would fit is not turned away.
/// </summary>
internal static class Capacity
{
    /// <summary>Bounds a job's memory, however many agents there are.</summary>
    public const int MostAgentBlocksInJob = 16;

    // An agent's state, type, count of switches and mark.
    private const double BytesPerAgent = 2 * sizeof(double) + 2 * sizeof(int);
    private const double AgentsInPart = Plan.MostAgentsInBlock;

    // A part's name and hash, in the index and in its text.
    private const double BytesPerPart = 600;

    /// <summary>
    /// Requires room for some share of a dataset. What the folder holds stays until the new one is whole.
    /// </summary>
    public static void RequireDisk(DatasetIndex index, string folder, double share = 1)
    {
        // Random doubles do not compress. Counters, types and the aggregates of an economy without risk do, almost to
        // nothing.
        Plan plan = index.Settings;
        int randomPanelColumns = index.Panel.Except(index.Discrete).Except(index.Optional).Count();
        int randomAggregates = index.AggregateRisk ? index.Aggregates.Length : 0;
        double numbersPerDate = (double)plan.Agents * randomPanelColumns + randomAggregates;
        double needed = share * sizeof(double) * numbersPerDate * plan.Economies * plan.Dates;
        if (FreeSpace(folder) is not double free || needed <= free) return;
        throw new InputException(
            $"This run would write about {Size(needed)}, and the disk of {folder} has {Size(free)} free. "
            + "Raise --every, lower --agents, --economies or --years, or choose a folder on a larger disk.");
    }

    /// <summary>
    /// Requires memory for the agents that the threads of one shard hold, and for the rows that they gather.
    /// </summary>
    public static void RequireMemoryToSimulate(DatasetIndex index, int threads, int shards = 1)
    {
        Plan plan = index.Settings;
        double economyBlocks = (double)plan.Economies / plan.EconomiesInBlock;
        double allAgents = (double)plan.Economies * plan.Agents;
        double parts = Math.Max(allAgents / AgentsInPart, economyBlocks);
        double blocksInJob = Math.Clamp(plan.Agents / AgentsInPart, 1, MostAgentBlocksInJob);
        double agentsHeld = Math.Min(allAgents / shards, threads * blocksInJob * Math.Min(plan.Agents, AgentsInPart));

        // Economy, agent and t take the room of two doubles.
        double bytesPerRow = sizeof(double) * (2 + index.Panel.Length);
        double needed = agentsHeld * (BytesPerAgent + bytesPerRow) + parts * BytesPerPart;
        RequireMemory(needed, "Simulating", "Lower --threads, --agents or --economies");
    }

    /// <summary>Requires memory for the quantiles, which take a whole cross-section and a sorted copy of it.</summary>
    public static void RequireMemoryToMeasure(DatasetIndex index) => RequireMemory(
        (2.0 * sizeof(double) + sizeof(int)) * index.Settings.Agents,
        $"Taking the moments of {index.Settings.Agents:N0} agents in one economy",
        "Lower --agents and raise --economies");

    public static void RequireMemory(double needed, string task, string remedy)
    {
        // This heeds the limits of a container or a Slurm job.
        double available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        if (needed <= available) return;
        throw new InputException(
            $"{task} would take about {Size(needed)} of memory, and this process may use {Size(available)}. "
            + $"{remedy}, or run it with more memory.");
    }

    // Some network file systems report no size at all.
    private static double? FreeSpace(string folder)
    {
        try
        {
            DirectoryInfo place = new(folder);
            while (!place.Exists && place.Parent is { } parent) place = parent;
            return new DriveInfo(place.FullName) is { TotalSize: > 0 } drive ? drive.AvailableFreeSpace : null;
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return null;
        }
    }

    private static string Size(double bytes) => bytes switch
    {
        < 1e9 => $"{bytes / 1e6:N1} MB",
        < 1e12 => $"{bytes / 1e9:N1} GB",
        _ => $"{bytes / 1e12:N1} TB",
    };
}
