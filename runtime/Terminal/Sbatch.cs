using System.CommandLine;
using System.ComponentModel;
using System.Diagnostics;
using System.Text.RegularExpressions;
using Ergodic.Runtime;

namespace Ergodic.Terminal;

/// <summary>Submits jobs to Slurm, with the user's options and with their logs in the output folder.</summary>
internal sealed partial class Sbatch
{
    public static readonly Option<string[]> Option = new("--sbatch")
    {
        Description = "With --slurm, one option for sbatch, as in --sbatch=--time=2:00:00. May be repeated.",
        HelpName = "OPTION",
    };

    private readonly string[] options;
    private bool submitted;

    public Sbatch(ParseResult given, string folder, int? threads)
    {
        string[] asked = given.GetValue(Option) ?? [];
        if (asked.FirstOrDefault(option => !option.StartsWith('-')) is { } word)
        {
            throw new InputException(
                $"--sbatch takes an option with its value, as in --sbatch=--partition=long, not '{word}'.");
        }
        if (asked.FirstOrDefault(Reserved().IsMatch) is { } reserved)
        {
            throw new InputException(
                $"--sbatch {reserved} would change what the job runs, which --slurm decides. Leave it out.");
        }
        if (folder.Length == 0) throw new InputException("'' cannot be the output folder.");

        // A quiet sbatch prints no job id, which the merge needs. What it prints is not shown in any case.
        IEnumerable<string> passed = asked.Where(option => !Quiet().IsMatch(option));
        options = threads is null ? [.. passed] : [$"--cpus-per-task={threads}", .. passed];
        Logs = Path.Combine(folder, "logs");
    }

    public string Logs { get; }

    public static void RefuseWithoutSlurm(ParseResult given)
    {
        if (given.GetResult(Option) is not null)
            throw new InputException("--sbatch needs --slurm. Add it, or drop --sbatch.");
    }

    /// <summary>Warns if jobs that must have a GPU do not ask for one. A site may give them one regardless.</summary>
    public void WarnIfWithoutGpu(Device device)
    {
        string[] variables = ["SBATCH_GRES", "SBATCH_GPUS", "SBATCH_GPUS_PER_NODE", "SBATCH_GPUS_PER_TASK"];
        bool asksByOption = options.Any(AsksForGpu().IsMatch);
        bool asksByVariable = variables.Any(name => Environment.GetEnvironmentVariable(name) is not null);
        if (device != Device.Cuda || asksByOption || asksByVariable) return;
        ToolHost.Warn("--device cuda needs a GPU in each job. Most clusters give one only with --sbatch=--gres=gpu:1.");
    }

    /// <summary>Submits a job, and returns its id.</summary>
    /// <param name="name">The job's name, after "ergodic-".</param>
    /// <param name="log">The end of its log's name, as a filename pattern of sbatch.</param>
    /// <param name="script">What it runs.</param>
    /// <param name="required">Options that override the user's.</param>
    public string Submit(string name, string log, string script, params string[] required)
    {
        // Slurm fails a job whose log has no folder, and says so nowhere that a user looks.
        Directory.CreateDirectory(Logs);
        string[] defaults =
        [
            "--parsable", $"--job-name=ergodic-{name}", $"--output={LogPattern(name, log)}", "--open-mode=append",
            "--requeue",
        ];
        ProcessStartInfo command = new("sbatch", [.. defaults, .. options, .. required])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        try
        {
            return Run(command, script);
        }
        catch (Win32Exception problem)
        {
            throw new InputException(
                "--slurm needs sbatch, which is not on PATH or cannot be run. Use a login node of the cluster, "
                + "or leave out --slurm to run here.",
                problem);
        }
        finally
        {
            if (!submitted && !Directory.EnumerateFileSystemEntries(Logs).Any()) Directory.Delete(Logs);
        }
    }

    private string Run(ProcessStartInfo command, string script)
    {
        using Process sbatch = Process.Start(command)!;
        Task<string> output = sbatch.StandardOutput.ReadToEndAsync(), errors = sbatch.StandardError.ReadToEndAsync();
        try
        {
            sbatch.StandardInput.Write(script);
            sbatch.StandardInput.Close();
        }
        catch (IOException)
        {
            // It refused an option before reading the script, and its own message says which.
        }
        sbatch.WaitForExit();

        // A site may print notices around the id, and a federation adds the cluster's name to it.
        Match id = JobId().Match(output.Result);
        string said = (errors.Result + output.Result).Trim().TrimEnd('.');
        if (sbatch.ExitCode != 0) throw new InputException($"sbatch refused the job: {said}. {Remedy(said)}");
        if (options.Contains("--test-only"))
            throw new InputException($"With --test-only, sbatch queued no job: {said}.");
        submitted = true;
        if (!id.Success)
        {
            throw new InputException(
                $"sbatch accepted the job, but printed no job id{(said == "" ? "" : $": {said}")}. Look for it with "
                + "squeue before you submit again, and leave out any --sbatch option that silences sbatch.");
        }
        Console.Error.Write(errors.Result);
        return id.Groups[1].Value;
    }

    // The array is ours and well formed, so only its size can be invalid.
    private static string Remedy(string refusal)
    {
        if (!refusal.Contains("Invalid job array specification", StringComparison.Ordinal))
            return "Check the --sbatch options.";
        return MaxArraySize() is { } limit
            ? $"This cluster's MaxArraySize is {limit}, so lower --slurm to {limit} or fewer shards."
            : "Lower --slurm to this cluster's MaxArraySize, which `scontrol show config` prints.";
    }

    private static string? MaxArraySize()
    {
        ProcessStartInfo command = new("scontrol", ["show", "config"]) { RedirectStandardOutput = true };
        try
        {
            using Process scontrol = Process.Start(command)!;
            Match line = ArrayLimit().Match(scontrol.StandardOutput.ReadToEnd());
            return line.Success ? line.Groups[1].Value : null;
        }
        catch (Win32Exception)
        {
            return null;
        }
    }

    // Slurm expands % in the path, unless it has a backslash; then it expands nothing, and the tasks share one log.
    private string LogPattern(string name, string log)
    {
        string path = Path.GetFullPath(Logs);
        return path.Contains('\\')
            ? $"{path.Replace(@"\", @"\\", StringComparison.Ordinal)}/{name}.log"
            : $"{path.Replace("%", "%%", StringComparison.Ordinal)}/{name}-{log}.log";
    }

    [GeneratedRegex("^(-a|--array|--wrap)")]
    private static partial Regex Reserved();

    [GeneratedRegex("^(-Q+|--qui(et?)?)$")]
    private static partial Regex Quiet();

    [GeneratedRegex("^(-G|--gpus|--gres.*gpu|--tres-per-task.*gpu)")]
    private static partial Regex AsksForGpu();

    [GeneratedRegex(@"^MaxArraySize\s*=\s*([0-9]+)", RegexOptions.Multiline)]
    private static partial Regex ArrayLimit();

    [GeneratedRegex(@"^([0-9]+)(;\S+)?$", RegexOptions.Multiline)]
    private static partial Regex JobId();
}
