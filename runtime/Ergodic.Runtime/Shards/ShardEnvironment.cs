using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>Tells from the variables that Slurm and MPI set which shard this process is.</summary>
internal static partial class ShardEnvironment
{
    // mpirun comes first, since under Slurm it starts its own daemons with srun. A batch script has SLURM_PROCID and
    // SLURM_NTASKS although it runs only once; SLURM_STEP_NUM_TASKS is set by srun alone.
    private static readonly (string Name, string Rank, string Size)[] Launchers =
    [
        ("mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("the MPI launcher", "PMI_RANK", "PMI_SIZE"),
        ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ];

    /// <summary>The shard of a run into a folder, and what to tell the user if the environment had a say.</summary>
    /// <param name="folder">The output folder.</param>
    /// <param name="variable">Reads the environment.</param>
    /// <param name="isInteractive">See <see cref="IsInteractive"/>.</param>
    public static (Shard Shard, string? Note) Infer(string folder, Func<string, string?> variable, bool isInteractive)
    {
        TaskLevel[] levels = [.. new[] { ArrayTask(), Rank() }.OfType<TaskLevel>()];
        if (levels.Length == 0) return (Shard.Whole, null);

        // Tasks cannot see each other's arguments, but a sweep usually names each folder after its task.
        TaskLevel[] sharing =
            ShardFolder.AnyIn(folder) ? levels : [.. levels.Where(level => !IsNamedAfter(folder, level.Id))];
        if (sharing.Length == 0)
        {
            return (Shard.Whole, $"--out is named after task {levels[0].Id} of {levels[0].Source}, "
                + "so this task does the whole run. To share one run among the tasks, pass --shard I/N.");
        }
        Shard shard = Shard.Whole;
        foreach (TaskLevel level in sharing)
        {
            Shard place = level.Place ?? throw new InputException(
                "This job array does not count up in ones from 0 or 1, so it does not tell which shard this task is. "
                + "Pass --shard I/N, or --shard 0/1 for a whole run in each task.");

            // Each level divides the shards of the level before it.
            long index = (long)shard.Index * place.Count + place.Index, count = (long)shard.Count * place.Count;
            shard = Shard.Parse($"{index}/{count}");
        }
        string sources = string.Join(" and ", sharing.Select(level => level.Source));
        return (shard, $"This is shard {shard}, going by {sources}. "
            + "If each task is a run of its own, pass --shard 0/1.");

        int? Number(string name) =>
            int.TryParse(variable(name), NumberStyles.None, CultureInfo.InvariantCulture, out int n) ? n : null;

        TaskLevel? ArrayTask()
        {
            if (Number("SLURM_ARRAY_TASK_ID") is not int id) return null;
            if (Number("SLURM_ARRAY_TASK_COUNT") is not (> 1 and int count)) return null;
            int first = Number("SLURM_ARRAY_TASK_MIN") ?? 0;
            int last = Number("SLURM_ARRAY_TASK_MAX") ?? first + count - 1;
            bool regular = first <= 1 && last - first + 1 == count && id >= first && id <= last;
            return new("the Slurm job array", id, regular ? new(id - first, count) : null);
        }

        TaskLevel? Rank()
        {
            foreach ((string name, string rank, string size) in Launchers)
            {
                if (Number(rank) is not int index || Number(size) is not int count) continue;

                // In the shell of `srun --pty`, task 0 alone runs what the user types. Steps started from that shell
                // inherit its variable, but not its terminal. The ranks of an MPI launcher may inherit both.
                bool startedByMpi = name == "mpirun" || variable("MPI_LOCALNRANKS") is not null;
                bool typed = index == 0 && isInteractive && variable("SLURM_PTY_PORT") is not null && !startedByMpi;
                return typed || count == 1 || index >= count ? null : new(name, index, new(index, count));
            }
            return null;
        }
    }

    /// <summary>
    /// Whether this process was typed into a shell: it has a controlling terminal, wherever its streams are redirected,
    /// and its Slurm task was given no command or script, which the other tasks would be running too.
    /// </summary>
    public static bool IsInteractive()
    {
        try
        {
            File.OpenHandle("/dev/tty", FileMode.Open, FileAccess.Read, FileShare.ReadWrite).Dispose();
            string task = $"/proc/{Environment.GetEnvironmentVariable("SLURM_TASK_PID") ?? "none"}/cmdline";
            string[] words = File.Exists(task) ? File.ReadAllText(task).TrimEnd('\0').Split('\0') : [];
            return words.Skip(1).All(word => word.StartsWith('-'));
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private static bool IsNamedAfter(string folder, int task)
    {
        string name = Path.GetFileName(Path.TrimEndingDirectorySeparator(folder));
        return Digits().Matches(name).Any(digits =>
            int.TryParse(digits.ValueSpan, CultureInfo.InvariantCulture, out int number) && number == task);
    }

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();

    /// <summary>This process's number in a job array or under a launcher, and the shard that it means if any.</summary>
    private sealed record TaskLevel(string Source, int Id, Shard? Place);
}
