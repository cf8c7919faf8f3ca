namespace Ergodic.Runtime;

/// <summary>One shard's trials. Beside them lies the bundle of the best, if any found an equilibrium.</summary>
internal sealed record ShardTrials(string[] Parameters, TrialRecord[] Trials, string? Diagnosis = null);

/// <summary>
/// Joins the shards of an estimation into the best trial's bundle, with the record and the log of every trial.
/// </summary>
internal static class EstimationShards
{
    /// <summary>Returns the bundle's folder, and the trials of all shards.</summary>
    public static (string Folder, ShardTrials All) Merge(ShardSet shards)
    {
        ShardTrials[] summaries = shards.Summaries<ShardTrials>();
        TrialRecord[] trials = [.. summaries.SelectMany(shard => shard.Trials)];
        if (trials.MinBy(trial => trial.Rank) is not { Estimate: not null } best)
        {
            throw new SolutionException(
                $"No equilibrium was found at any of {trials.Length} starts. Give other starting values with --set.");
        }
        int winner = Array.FindIndex(summaries, shard => shard.Trials.Contains(best));

        using OutputFolder folder = OutputFolder.Claim(shards.Folder, BundleFiles.Layout);
        var (manifest, certificate, read, _) = BundleFiles.Read(shards.Members[winner].Folder.Root);
        Dictionary<string, byte[]> files = manifest.Files.Keys.ToDictionary(name => name, name => read[name]);
        files[BundleFiles.Trials] = TrialRecord.ToParquet(manifest.Model, summaries[winner].Parameters, trials);
        files[BundleFiles.Training] = JoinLogs(manifest.Model, shards, summaries);
        files = BundleFiles.Seal(manifest, certificate, files);
        string destination = BundlePublisher.Publish(files, certificate, folder);
        IEnumerable<string> written = files.Keys.Select(name => Path.Combine(destination, name));
        shards.Retire(folder, written.Select(path => Path.GetRelativePath(folder.Root, path)));
        return (destination, summaries[winner] with { Trials = trials });
    }

    // Shards take consecutive starts, so their logs follow each other. One that found no equilibrium has no bundle, and
    // no log.
    private static byte[] JoinLogs(string model, ShardSet shards, ShardTrials[] summaries)
    {
        const string Iteration = "iteration";
        OrderedDictionary<string, List<double>> terms = [];
        int rows = 0;
        foreach ((int i, (ShardFolder shard, ShardRecord record)) in shards.Members.Index())
        {
            if (!record.Files.ContainsKey(BundleFiles.Training)) continue;
            using ParquetInput log = new(shard.PathOf(BundleFiles.Training));
            var values = new double[log.Rows(0)];
            int earlierTrials = summaries.Take(i).Sum(summary => summary.Trials.Length);
            foreach (string term in log.Fields.Select(field => field.Name).Where(name => name != Iteration))
            {
                log.Read(0, term, values);
                terms.TryAdd(term, [.. Enumerable.Repeat(double.NaN, rows)]);
                bool numbersTrials = term == TrialRecord.NumberColumn;
                terms[term].AddRange(numbersTrials ? values.Select(trial => trial + earlierTrials) : values);
            }
            rows += values.Length;
            foreach (List<double> column in terms.Values)
                column.AddRange(Enumerable.Repeat(double.NaN, rows - column.Count));
        }
        return ParquetOutput.Bytes(
            [
                (Iteration, Enumerable.Range(1, rows).ToArray()),
                .. terms.Select(term => (term.Key, (Array)term.Value.ToArray())),
            ],
            new Dictionary<string, string> { ["ergodic.model"] = model });
    }
}
