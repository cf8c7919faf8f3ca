namespace Ergodic.Runtime;

/// <summary>All the shards of one run: finished, intact, and held against other writers until disposed.</summary>
internal sealed class ShardSet : IDisposable
{
    private const string Spent = ".ergodic-shards.spent";

    private readonly List<OutputFolder> claims = [];

    private ShardSet(string folder, (ShardFolder Folder, ShardRecord Record)[] members) =>
        (Folder, Members) = (folder, members);

    public string Folder { get; }

    /// <summary>In the order of their numbers.</summary>
    public (ShardFolder Folder, ShardRecord Record)[] Members { get; }

    public ShardRun Run => Members[0].Record.Run;

    /// <summary>The shards in a folder, or null if it has none to merge.</summary>
    /// <exception cref="InputException">Some are missing, damaged or from another run.</exception>
    public static ShardSet? Open(string folder, Workers workers)
    {
        ShardFolder[] begun = ShardFolder.In(folder);
        if (begun.Length == 0) return null;
        if (begun[0].Shard.Count != begun[^1].Shard.Count)
        {
            throw new InputException($"{folder} has shards of runs that were divided differently: {Names(begun)}. "
                + $"Delete those that you do not want from {Path.Combine(folder, ShardFolder.Parent)}.");
        }

        int count = begun[0].Shard.Count;
        (ShardFolder Folder, ShardRecord? Record)[] all = [.. Enumerable.Range(0, count)
            .Select(index => new ShardFolder(folder, new(index, count)))
            .Select(shard => (shard, shard.Read()))];
        ShardFolder[] missing = [.. all.Where(x => x.Record is null).Select(x => x.Folder)];
        if (missing.Length > 0)
        {
            throw new InputException($"{folder} lacks {Names(missing)}. "
                + "Wait for any that still run, or repeat the command: finished shards are not redone. "
                + $"To give the run up, delete {Path.Combine(folder, ShardFolder.Parent)}.");
        }

        ShardSet set = new(folder, [.. all.Select(x => (x.Folder, x.Record!))]);
        try
        {
            foreach (ShardFolder shard in begun) set.claims.Add(shard.Hold());
            RefuseOthersFiles(folder, begun);
            set.RefuseMixture();
            set.RefuseDamage(workers);
            return set;
        }
        catch
        {
            set.Dispose();
            throw;
        }
    }

    public T[] Summaries<T>() => [.. Members.Select(member => member.Folder.Summary<T>())];

    /// <summary>Removes the shards, once the files made of them are committed to the shared folder.</summary>
    public void Retire(OutputFolder shared, IEnumerable<string> files)
    {
        MergeReceipt.Write(shared, Run, files);
        Dispose();

        // They go in one move, so that a kill cannot leave some that look like an unfinished run.
        string spent = Path.Combine(Folder, Spent);
        if (Directory.Exists(spent)) Directory.Delete(spent, recursive: true);
        Directory.Move(Path.Combine(Folder, ShardFolder.Parent), spent);
        Directory.Delete(spent, recursive: true);
    }

    public void Dispose()
    {
        foreach (OutputFolder claim in claims) claim.Dispose();
        claims.Clear();
    }

    private static string Names(ShardFolder[] shards) =>
        $"{(shards.Length == 1 ? "shard" : "shards")} {Excerpt.List([.. shards.Select(x => $"{x.Shard}")])}";

    // The merge ends by removing the shards' whole folder.
    private static void RefuseOthersFiles(string folder, ShardFolder[] shards)
    {
        IEnumerable<string> others = FolderLayout.Contents(Path.Combine(folder, ShardFolder.Parent))
            .Except(shards.Select(shard => shard.Root))
            .Concat(shards.SelectMany(shard => shard.OthersFiles()));
        if (others.FirstOrDefault() is { } other)
            throw new InputException($"{other} would be removed with the shards, but is not part of one. Move it.");
    }

    private void RefuseDamage(Workers workers)
    {
        ShardFolder[] damaged = [.. Members.Where(x => !x.Folder.IsIntact(x.Record, workers)).Select(x => x.Folder)];
        if (damaged.Length > 0)
            throw new InputException($"{Folder} has lost or altered files in {Names(damaged)}. Repeat the command.");
    }

    // The run that most shards belong to is taken for the right one.
    private void RefuseMixture()
    {
        var majority = Members.GroupBy(x => x.Record.Run.Differences(Run)).MaxBy(group => group.Count())!.ToArray();
        string[] others = [.. Members
            .GroupBy(x => x.Record.Run.Differences(majority[0].Record.Run), x => x.Folder)
            .Where(group => group.Key != "")
            .Select(group => $"{Names([.. group])} ({group.Key})")];
        if (others.Length == 0) return;

        string usual = Names([.. majority.Select(x => x.Folder)]);
        throw new InputException($"{Folder} mixes runs. Unlike {usual}, it has {Excerpt.List(others)}. "
            + "Run every shard with the same bundle and options; those that have them are not redone.");
    }
}
