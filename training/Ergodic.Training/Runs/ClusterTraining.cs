using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Training;

/// <summary>
/// What ergodic-train does in place of a whole run: one shard of an estimation, or submitting to Slurm.
/// </summary>
internal static class ClusterTraining
{
    public static readonly Option<bool> Slurm = new("--slurm")
    {
        Description = "Submit the run as a Slurm job, which goes on from its checkpoint if it is pre-empted.",
        Arity = ArgumentArity.Zero,
    };

    /// <summary>False if the whole run is to be done here.</summary>
    public static bool Divert(
        ParseResult given, Model model, TrainingOptions options, Func<CancellationToken> watchSignals)
    {
        bool submitting = given.GetValue(Slurm);
        if (!submitting) Sbatch.RefuseWithoutSlurm(given);
        bool mayInferShard = !submitting && options.Estimation?.Starts > 1;
        ShardFolder? place = ShardOption.Resolve(given, options.Folder, mayInferShard);
        if (place is not null) ShardedEstimation.Check(options);
        if (submitting)
        {
            Submit(given, model, options);
        }
        else if (place is not null)
        {
            options = options with { Notify = Console.Error.WriteLine };
            ShardOption.Report(place, ShardedEstimation.Run(model, options, place, watchSignals()));
        }
        return submitting || place is not null;
    }

    // Slurm pre-empts with SIGTERM, on which training saves its checkpoint, and then runs the same script again.
    private static void Submit(ParseResult given, Model model, TrainingOptions options)
    {
        // A mistake is cheaper to hear of now than after a wait in the queue.
        Trainer.Check(model, options);
        Sbatch sbatch = new(given, options.Folder, options.Threads);
        bool isWhole = given.GetResult(ShardOption.Option) is null;
        if (isWhole) OutputFolder.Claim(options.Folder, BundleFiles.Layout).Dispose();
        sbatch.WarnIfWithoutGpu(options.Device);

        // The job inherits this process's environment, which may be that of a task in some array.
        string[] shard = isWhole ? ["--shard", $"{Shard.Whole}"] : [];
        string[] resume = options.Resume ? [] : ["--resume"];
        string script = JobScript.Running(JobScript.Repeating(given, [Slurm, Sbatch.Option], [.. resume, .. shard]));
        var job = sbatch.Submit("train", "%j", script);
        Console.WriteLine($"Submitted training job {job}. The log goes to {sbatch.Logs}");
    }
}
