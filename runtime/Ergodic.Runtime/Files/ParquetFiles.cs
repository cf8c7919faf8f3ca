namespace Ergodic.Runtime;

/// <summary>Finds the Parquet files among what a user names.</summary>
internal static class ParquetFiles
{
    public const int MostParts = 10_000;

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

    /// <summary>The parts in a folder, in the order of their numbers: part-2 comes before part-10.</summary>
    public static string[] In(string folder)
    {
        // Spark and macOS leave files of their own beside the parts, with names that begin with a mark.
        string[] parts = [.. Directory.EnumerateFiles(folder, "*.parquet", new EnumerationOptions())
            .Where(path => Path.GetFileName(path)[0] is not ('.' or '_'))
            .Take(MostParts + 1)
            .OrderBy(path => path.Length).ThenBy(path => path, StringComparer.Ordinal)];
        return parts.Length switch
        {
            0 => throw new InputException($"{folder} is a folder with no .parquet files. "
                + "Give a CSV or Parquet file, or the folder that holds the parts."),
            > MostParts => throw new InputException(
                $"{folder} has more than {MostParts} parts, the limit. Merge them."),
            _ => parts,
        };
    }
}
