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

    /// <summary>This process's place in a shared folder, or null if it does the whole run.</summary>
    public static ShardFolder? Resolve(ParseResult given, string folder, bool infer = true)
    {
        (Shard shard, string? note) = given.GetValue(Option) is { } text ? (Shard.Parse(text), null)
            : infer ? ShardEnvironment.Infer(folder, Environment.GetEnvironmentVariable, ShardEnvironment.IsInteractive())
            : (Shard.Whole, null);
        if (note is not null) Console.Error.WriteLine($"note: {note}");

        // A later merge would put older shards in the place of a whole run's result.
        ShardFolder.RefuseOtherCounts(folder, shard.Count);
        return shard == Shard.Whole ? null : new(folder, shard);
    }

    public static void Report(ShardFolder place, bool worked) => Console.WriteLine(
        worked ? $"Wrote shard {place.Shard} to {place.Shared}; `ergodic moments` merges the shards once all have finished."
        : Directory.Exists(place.Root) ? $"Shard {place.Shard} in {place.Shared} is already finished."
        : $"Shard {place.Shard} in {place.Shared} is already finished and merged.");
}
