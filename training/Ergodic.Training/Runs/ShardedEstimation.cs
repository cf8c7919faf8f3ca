using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Tries one shard's starts of an estimation, and leaves what <see cref="EstimationShards"/> merges.</summary>
internal static class ShardedEstimation
{
    public static EstimationOptions Check(TrainingOptions options) => options.Estimation switch
    {
        null => throw new InputException(
            "--shard divides the starts of an estimation. Add --estimate, or leave it out."),
        { Starts: < 1 } bad => throw new InputException($"--starts must be 1 or more, not {bad.Starts}."),
        { Search: Search.Bayes } => throw new InputException(
            "--search bayes chooses each start from all before it, so it cannot be sharded. "
            + "Use --search random or --shard 0/1."),
        { } estimation => estimation,
    };

    /// <summary>
    /// False if the shard was finished before. A trial that fails is a result too: the merge judges the best.
    /// </summary>
    public static bool Run(
        Model model, TrainingOptions options, ShardFolder place, CancellationToken cancellation = default)
    {
        EstimationOptions estimation = Check(options);
        if (!File.Exists(estimation.TargetsFile))
        {
            throw new InputException(
                $"{estimation.TargetsFile} is not a file. Every shard must be able to read the targets.");
        }
        ShardRun run = new(ShardKind.Estimation, model.Name, new Dictionary<string, string>([
            new("--preset", $"{options.Preset}"), new("--seed", $"{options.Seed}"), new("--estimate", $"{estimation}"),
            .. options.RecipeSettings.Where(setting => setting.Value != TrainingOptions.NotGiven),
            .. model.Values().Select(x => KeyValuePair.Create(x.Key, x.Value.ToString()))]));

        string workspace = place.PathOf(ShardFolder.Workspace);
        bool worked = place.Fill(run, new(1, cancellation), folder =>
        {
            ShardTrials summary = new(estimation.Parameters, []);
            (long first, long end) = place.Shard.Share(estimation.Starts);
            if (first == end) return (Enumerable.Empty<string>(), summary);
            estimation = estimation with
            {
                Shard = place.Shard,
                Concluded = trials => summary = summary with { Trials = trials },
            };
            try
            {
                TrainingResult best =
                    Trainer.Train(model, options with { Folder = workspace, Estimation = estimation }, cancellation);
                string[] files = [BundleFiles.ManifestFile, .. BundleFiles.Read(best.Folder).Files.Keys];
                foreach (string name in files) folder.Write(name, File.ReadAllBytes(Path.Combine(best.Folder, name)));
                return (files, summary with { Diagnosis = best.Diagnosis });
            }
            catch (SolutionException) when (summary.Trials is [_, ..] all && all.All(trial => trial.Estimate is null))
            {
                return ([], summary);
            }
        });
        if (worked && Directory.Exists(workspace)) Directory.Delete(workspace, recursive: true);
        return worked;
    }
}
