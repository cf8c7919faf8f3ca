namespace Ergodic.Runtime;

/// <summary>The text files that users bring.</summary>
internal static class TextFile
{
    /// <summary>The text of a file or a pipe, without a byte-order mark and with "\n" for every line ending.</summary>
    public static string Read(string path) => From(FileBytes.Read(path), path);

    /// <summary>The same, from contents that have been read.</summary>
    public static string From(ReadOnlySpan<byte> bytes, string path) =>
        TextDecoder.Decode(bytes, path).ReplaceLineEndings("\n");
}
