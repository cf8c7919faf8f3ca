namespace Ergodic.Runtime;

/// <summary>Finds the Parquet files among what a user names.</summary>
internal static class ParquetFiles
{
    public const int MostParts = 10_000;

    private const int MostPartitionLevels = 8;

    /// <summary>
    /// Whether a file begins as Parquet does. A pipe is left unread, and any failure to the reader of text.
    /// </summary>
    public static bool IsParquet(string path)
    {
        try
        {
            if (!File.Exists(path) || new FileInfo(path).Length == 0)
                return false;
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            Span<byte> start = stackalloc byte[5];

            // The fifth byte opens a Thrift record, which tells the format from a header such as PAR1,PAR2.
            return file.CanSeek && file.Read(start) == start.Length && start.SequenceEqual("PAR1\u0015"u8);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <summary>
    /// The parts in a folder and in its partitions, which are subfolders named COLUMN=VALUE. They come in the order of
    /// their numbers: part-2 before part-10.
    /// </summary>
    public static ParquetPart[] In(string folder)
    {
        ParquetPart[] parts = [.. Below(folder, []).Take(MostParts + 1)];
        if (parts.Length > MostParts)
            throw new InputException($"{folder} has more than {MostParts} parts, the limit. Merge them.");
        if (parts.Length > 0)
            return parts;

        string? inner = Visible(Directory.EnumerateDirectories(folder)).FirstOrDefault();
        throw new InputException($"{folder} is a folder with no .parquet files. " + (inner is null
            ? "Give a file, or the folder that holds the parts."
            : $"Subfolders such as {inner} are read only if they are named COLUMN=VALUE. Give one of them."));
    }

    private static IEnumerable<ParquetPart> Below(string folder, KeyValuePair<string, string>[] partitions)
    {
        foreach (string path in Visible(Directory.EnumerateFiles(folder, "*.parquet", new EnumerationOptions())))
            yield return new(path, partitions);

        // A link to a folder above would otherwise be followed for ever.
        if (partitions.Length == MostPartitionLevels)
            throw new InputException($"{folder} is {MostPartitionLevels} partitions deep, the limit. Use fewer.");
        foreach (string inner in Visible(Directory.EnumerateDirectories(folder, "*=*", new EnumerationOptions())))
        {
            string[] halves = [.. Path.GetFileName(inner).Split('=', 2).Select(Uri.UnescapeDataString)];
            string value = halves[1] is "__HIVE_DEFAULT_PARTITION__" ? "" : halves[1].Trim();
            foreach (ParquetPart part in Below(inner, [.. partitions, new(halves[0], value)]))
                yield return part;
        }
    }

    // Spark and macOS leave files of their own beside the parts, with names that begin with a mark.
    private static IEnumerable<string> Visible(IEnumerable<string> paths) => paths
        .Where(path => Path.GetFileName(path)[0] is not ('.' or '_'))
        .Take(MostParts + 1)
        .OrderBy(path => path.Length).ThenBy(path => path, StringComparer.Ordinal);
}

/// <summary>One file of a table, and the columns that its folders' names give one value throughout.</summary>
internal sealed record ParquetPart(string Path, KeyValuePair<string, string>[] Partitions);
