using System.Text;

namespace Ergodic.Runtime;

/// <summary>shard.json: the run that a finished shard belongs to, and the SHA-256 of each of its files.</summary>
internal sealed record ShardRecord(int Format, ShardRun Run, IReadOnlyDictionary<string, string> Files);

/// <summary>
/// One shard's place in the shared folder. It is an <see cref="OutputFolder"/> of its own, so shards never wait for
/// each other, each is whole or absent, and none touches the result that the shared folder holds.
/// </summary>
internal sealed record ShardFolder(string Shared, Shard Shard)
{
    public const string Parent = "ergodic-shards", SummaryFile = "summary.json", PathsFile = "paths.bin";

    /// <summary>Where a shard of an estimation trains, outside what a commit of the shard replaces.</summary>
    public const string Workspace = "training";

    private const int NewestFormat = 1;
    private const string Separator = "-of-";

    private static readonly FolderLayout Layout = new(
        "shard", "shard.json",
        [
            SummaryFile, PathsFile, DatasetIndex.AggregateFolder, DatasetIndex.PanelFolder,
            BundleFiles.ManifestFile, .. BundleFiles.Layout.Entries,
        ],
        (record, _) => FolderLayout.FilesOf(record));

    public string Root => Path.Combine(Shared, Parent, $"{Shard.Index}{Separator}{Shard.Count}");

    /// <summary>The shards that have begun in a folder and are not yet merged.</summary>
    public static ShardFolder[] In(string shared)
    {
        string parent = Path.Combine(shared, Parent);
        if (!Directory.Exists(parent)) return [];
        return [.. Directory.GetDirectories(parent)
            .Select(path => Shard.TryParse(Path.GetFileName(path), Separator))
            .OfType<Shard>()
            .OrderBy(shard => (shard.Count, shard.Index))
            .Select(shard => new ShardFolder(shared, shard))];
    }

    public static bool AnyIn(string shared) => In(shared).Length > 0;

    /// <summary>
    /// Refuses to divide a run otherwise than the shards in its folder do, since no merge could take both.
    /// </summary>
    public static void RefuseOtherCounts(string shared, int count)
    {
        if (In(shared).FirstOrDefault(other => other.Shard.Count != count)?.Shard.Count is not int theirs) return;
        throw new InputException(
            $"{shared} holds the unmerged shards of a run in {theirs} parts. Finish it with --shard I/{theirs} and "
            + $"`ergodic moments`, delete {Path.Combine(shared, Parent)}, or choose another folder.");
    }

    public string PathOf(string name) => Path.Combine(Root, name);

    /// <summary>Holds a finished shard as it is. A merge holds thousands, too many to renew a lease on each.</summary>
    public OutputFolder Hold() => OutputFolder.Claim(Root, Layout, leased: false);

    /// <summary>What the shard's folder holds besides its result, its workspace and our hidden files.</summary>
    public IEnumerable<string> OthersFiles() => FolderLayout.Contents(Root).Where(path =>
        Path.GetFileName(path) is var name && name != Layout.Marker && name != Workspace
        && !Layout.Entries.Contains(name) && !name.StartsWith(".ergodic", StringComparison.Ordinal));

    /// <summary>
    /// Does the shard's work, which stages some files and returns their names and a summary for the merge. False if
    /// that was done before.
    /// </summary>
    public bool Fill<T>(ShardRun run, Workers workers, Func<OutputFolder, (IEnumerable<string> Files, T Summary)> work)
    {
        if (Shared.Length == 0) throw new InputException("'' cannot be the output folder.");
        RefuseOtherCounts(Shared, Shard.Count);
        if (!AnyIn(Shared) && MergeReceipt.Standing(Shared)?.Run.Differences(run) == "") return false;
        using OutputFolder folder = OutputFolder.Claim(Root, Layout);
        if (Read() is { } earlier && earlier.Run.Differences(run) == "" && IsIntact(earlier, workers)) return false;

        (IEnumerable<string> files, T summary) = work(folder);
        folder.Write(SummaryFile, Encoding.UTF8.GetBytes(Json.Write(summary)));
        ShardRecord record = new(NewestFormat, run, FileHashes.Of([.. files, SummaryFile], folder.Staged, workers));
        folder.Write(Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(record)));
        folder.Commit();
        return true;
    }

    /// <summary>The shard's record, or null if it has not finished.</summary>
    public ShardRecord? Read()
    {
        try
        {
            string marker = OutputFolder.Marker(Root, Layout);
            return Json.Read<ShardRecord>(marker, File.ReadAllBytes(marker), NewestFormat);
        }
        catch (InputException)
        {
            return null;
        }
    }

    public T Summary<T>() => Json.Read<T>(PathOf(SummaryFile), File.ReadAllBytes(PathOf(SummaryFile)));

    public bool IsIntact(ShardRecord record, Workers workers) =>
        record.Files.Keys.Select(PathOf).All(File.Exists)
        && FileHashes.Of([.. record.Files.Keys], PathOf, workers).All(file => record.Files[file.Key] == file.Value);
}
