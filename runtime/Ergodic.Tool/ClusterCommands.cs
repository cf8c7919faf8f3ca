using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>What simulate and irf do in place of a whole run: one shard of it, or submitting it to Slurm.</summary>
internal static class ClusterCommands
{
    public static readonly Option<int?> Slurm = ToolHost.Number<int>(
        "--slurm", "N", "Submit the run as a Slurm job array of N shards, and a job that merges them.");

    /// <summary>False if the whole simulation is to run here.</summary>
    public static bool TryRun(
        ParseResult given, Bundle bundle, SimulationSettings settings, Func<CancellationToken> watchSignals)
    {
        if (given.GetValue(Slurm) is int count)
        {
            Submit(given, bundle, settings, count);
            return true;
        }
        Sbatch.RefuseWithoutSlurm(given);
        return TryRunShard(
            given, "simulating", (part, bar) => SimulationShards.Run(bundle, part, settings, bar, watchSignals()));
    }

    /// <summary>False if the whole response is to be computed here.</summary>
    public static bool TryRun(
        ParseResult given, Bundle bundle, ResponseSettings settings, Func<CancellationToken> watchSignals) =>
        TryRunShard(
            given, "responding", (part, bar) => ResponseShards.Run(bundle, part, settings, bar, watchSignals()));

    private static bool TryRunShard(ParseResult given, string label, Func<ShardFolder, ProgressBar, bool> run)
    {
        if (ShardOption.Resolve(given, given.GetRequiredValue(RunOptions.Output)) is not { } part) return false;
        bool worked;
        using (ProgressBar bar = new(label)) worked = run(part, bar);
        ShardOption.Report(part, worked);
        return true;
    }

    private static void Submit(ParseResult given, Bundle bundle, SimulationSettings settings, int count)
    {
        if (count is < 1 or > Shard.MostShards)
            throw new InputException($"--slurm must be 1 to {Shard.MostShards}, not {count}.");
        if (given.GetResult(ShardOption.Option) is not null)
            throw new InputException("--slurm gives each task its shard. Leave out --shard.");
        string folder = given.GetRequiredValue(RunOptions.Output);
        Sbatch sbatch = new(given, folder, settings.Threads);
        string shardOfTask = $"\"$SLURM_ARRAY_TASK_ID/{count}\"";
        string task = JobScript.Running(JobScript.Repeating(given, [Slurm, Sbatch.Option], "--shard", shardOfTask));
        SimulationShards.Check(bundle, folder, settings, count);
        sbatch.WarnIfWithoutGpu(given.GetValue(BundleOptions.Device));

        string array = sbatch.Submit("shard", "%A_%a", task, $"--array=0-{count - 1}");
        Console.WriteLine($"Submitted job array {array}: {count} shards.");
        try
        {
            // After a failed shard, afterok would leave the merge queued for ever. With afterany it runs, and names
            // what is missing.
            string script = JobScript.Running(["moments", JobScript.Quote(Path.GetFullPath(folder))]);
            string merge = sbatch.Submit("merge", "%j", script, $"--dependency=afterany:{array}");
            Console.WriteLine($"Submitted merge job {merge}. The logs go to {sbatch.Logs}");
        }
        catch (InputException problem)
        {
            throw new InputException(
                $"Job array {array} is queued, but its merge is not: run `ergodic moments` on {folder} when it ends. "
                + problem.Message,
                problem);
        }
    }
}
