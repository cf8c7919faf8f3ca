using System.CommandLine;
using Ergodic.Runtime;

namespace Ergodic.Terminal;

/// <summary>--shard, and what a shard tells its user.</summary>
internal static class ShardOption
{
    public static readonly Option<string> Option = new("--shard")
    {
        Description = "Do part I of N, from 0; `ergodic moments` merges the parts. "
            + "Default: the task's place under a Slurm job array, srun or mpirun. 0/1 is the whole run.",
        HelpName = "I/N",
    };

    /// <summary>This process's part of a shared folder, or null if it does the whole run.</summary>
    public static ShardFolder? Resolve(ParseResult given, string folder, bool infer = true)
    {
        (Shard shard, string? note) = Choose(given, folder, infer);
        if (note is not null) Console.Error.WriteLine($"note: {note}");

        // A later merge would put older shards in the place of a whole run's result.
        ShardFolder.RefuseOtherCounts(folder, shard.Count);
        return shard == Shard.Whole ? null : new(folder, shard);
    }

    public static void Report(ShardFolder part, bool worked)
    {
        string shard = $"{part.Shard}", folder = part.Shared;
        Console.WriteLine(
            worked ? $"Wrote shard {shard} to {folder}; `ergodic moments` merges the shards once all have finished."
            : Directory.Exists(part.Root) ? $"Shard {shard} in {folder} is already finished."
            : $"Shard {shard} in {folder} is already finished and merged.");
    }

    private static (Shard Shard, string? Note) Choose(ParseResult given, string folder, bool infer)
    {
        if (given.GetValue(Option) is { } text) return (Shard.Parse(text), null);
        if (!infer) return (Shard.Whole, null);
        return ShardEnvironment.Infer(folder, Environment.GetEnvironmentVariable, ShardEnvironment.IsInteractive());
    }
}
