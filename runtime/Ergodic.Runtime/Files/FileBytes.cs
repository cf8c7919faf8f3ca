using System.IO.Compression;

namespace Ergodic.Runtime;

/// <summary>The one place that opens the files that users bring, other than Parquet.</summary>
internal static class FileBytes
{
    /// <summary>Room for a million rows of a dozen columns at full precision.</summary>
    public const int MostMegabytes = 256;

    public const long MostBytes = MostMegabytes * 1024L * 1024;

    /// <summary>The contents of a file or a pipe, decompressed if they are in gzip.</summary>
    public static ArraySegment<byte> Read(string path)
    {
        if (string.IsNullOrWhiteSpace(path))
            throw new InputException("The file name is empty. Give the path of a file.");
        if (Directory.Exists(path))
            throw new InputException($"{path} is a folder. Give the path of a file in it.");

        try
        {
            // A spreadsheet may still have the file open for writing.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            if (file.CanSeek && file.Length > MostBytes)
                throw TooLarge(path);
            ArraySegment<byte> bytes = ReadToEnd(file, path, MostBytes);
            return bytes is [0x1F, 0x8B, ..] ? Decompress(bytes, path) : bytes;
        }
        catch (IOException error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException(
                $"{path} does not exist. Check the path (in full, {Path.GetFullPath(path)}).", error);
        }
        catch (UnauthorizedAccessException error)
        {
            throw new InputException(
                $"{path} cannot be read: permission denied. Allow reading it, or use a copy.", error);
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            throw new InputException($"{path} cannot be read. Check the path and try again. ({error.Message})", error);
        }
    }

    public static InputException TooLarge(string path) =>
        new($"{path} is larger than {MostMegabytes} MB, the limit for any file but Parquet, once it is decompressed. "
            + "Split it, or use a sample of its rows.");

    // A pipe or a compressed stream states no length, so the limit is checked as the bytes arrive.
    private static ArraySegment<byte> ReadToEnd(Stream source, string path, long most)
    {
        using var bytes = new MemoryStream(source.CanSeek ? (int)source.Length : 0);
        var block = new byte[1 << 16];
        while (source.Read(block) is > 0 and var count)
        {
            if (bytes.Length + count > most)
                throw TooLarge(path);
            bytes.Write(block, 0, count);
        }
        return new(bytes.GetBuffer(), 0, (int)bytes.Length);
    }

    // The decoder stops in silence where a file was cut short. So a known ending is appended as a further member of
    // the archive, and it comes out only if all before it was whole.
    private static ArraySegment<byte> Decompress(ArraySegment<byte> compressed, string path)
    {
        ReadOnlySpan<byte> ending = "\0the end of the archive"u8;
        using MemoryStream archive = new();
        archive.Write(compressed);
        using (GZipStream member = new(archive, CompressionLevel.Optimal, leaveOpen: true))
            member.Write(ending);
        archive.Position = 0;

        string damaged = $"{path} is compressed with gzip, but is truncated or damaged. Get it or compress it again.";
        try
        {
            using GZipStream decoder = new(archive, CompressionMode.Decompress);
            ArraySegment<byte> bytes = ReadToEnd(decoder, path, MostBytes + ending.Length);
            return bytes.AsSpan().EndsWith(ending) ? bytes[..^ending.Length] : throw new InputException(damaged);
        }
        catch (InvalidDataException error)
        {
            throw new InputException(damaged, error);
        }
    }
}
