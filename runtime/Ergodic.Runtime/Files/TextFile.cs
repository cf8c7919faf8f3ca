namespace Ergodic.Runtime;

/// <summary>The one place that opens the text files that users bring.</summary>
internal static class TextFile
{
    /// <summary>Room for a million rows of a dozen columns at full precision.</summary>
    public const int MostMegabytes = 256;

    private const long MostBytes = MostMegabytes * 1024L * 1024;

    /// <summary>The text of a file or a pipe, without a byte-order mark and with "\n" for every line ending.</summary>
    public static string Read(string path)
    {
        if (string.IsNullOrWhiteSpace(path))
            throw new InputException("The file name is empty. Give the path of a file.");
        if (Directory.Exists(path))
            throw new InputException($"{path} is a folder. Give the path of a file in it.");

        try
        {
            return TextDecoder.Decode(ReadBytes(path), path).ReplaceLineEndings("\n");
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

    private static ReadOnlySpan<byte> ReadBytes(string path)
    {
        // A spreadsheet may still have the file open for writing.
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        long stated = file.CanSeek ? file.Length : 0;
        if (stated > MostBytes)
            throw TooLarge(path);

        // A pipe states no length, so the limit is also checked as the bytes arrive.
        using var bytes = new MemoryStream((int)stated);
        var block = new byte[1 << 16];
        while (file.Read(block) is > 0 and var count)
        {
            if (bytes.Length + count > MostBytes)
                throw TooLarge(path);
            bytes.Write(block, 0, count);
        }
        return bytes.GetBuffer().AsSpan(0, (int)bytes.Length);
    }

    private static InputException TooLarge(string path) =>
        new($"{path} is larger than {MostMegabytes} MB, the limit for a text file. "
            + "Split it, or use a sample of its rows.");
}
