using System.Text;

namespace Ergodic.Runtime;

/// <summary>
/// Stands in for the shards once they are merged and gone, so that running one again does nothing. It lapses when a
/// file of the merged result is changed, replaced or lost.
/// </summary>
internal sealed record MergeReceipt(ShardRun Run, IReadOnlyDictionary<string, string> Stamps)
{
    private const string FileName = ".ergodic-merged.json";

    /// <summary>Records some files, given relative to the folder.</summary>
    public static void Write(OutputFolder folder, ShardRun run, IEnumerable<string> files)
    {
        MergeReceipt receipt = new(run, files.ToDictionary(name => name, name => Stamp(folder.Root, name)));
        folder.WriteNow(FileName, Encoding.UTF8.GetBytes(Json.Write(receipt)));
    }

    /// <summary>A folder's receipt, or null if it has none or that has lapsed.</summary>
    public static MergeReceipt? Standing(string folder)
    {
        string path = Path.Combine(folder, FileName);
        if (!File.Exists(path)) return null;
        try
        {
            MergeReceipt receipt = Json.Read<MergeReceipt>(path, File.ReadAllBytes(path));
            return receipt.Stamps.All(file => Stamp(folder, file.Key) == file.Value) ? receipt : null;
        }
        catch (InputException)
        {
            return null;
        }
    }

    // A file's length and time of change. Hashes would have every shard read the whole result.
    private static string Stamp(string folder, string name)
    {
        FileInfo file = new(Path.Combine(folder, name));
        return file.Exists ? $"{file.Length} at {file.LastWriteTimeUtc:O}" : "";
    }
}
