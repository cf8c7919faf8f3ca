using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace Ergodic.Runtime;

/// <summary>Works out a file's encoding, and tells text from the binary formats that are mistaken for it.</summary>
internal static class TextDecoder
{
    private const char ByteOrderMark = '\uFEFF';
    private const char DosEndOfFile = '\u001A';

    // UTF-32 comes first because its little-endian mark begins with that of UTF-16.
    private static readonly Encoding[] MarkedEncodings =
    [
        Encoding.UTF32,
        new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        Encoding.Unicode,
        Encoding.BigEndianUnicode,
    ];

    private static readonly SearchValues<char> ControlCharacters =
        SearchValues.Create("\0\x01\x02\x03\x04\x05\x06\a\b");

    public static string Decode(ReadOnlySpan<byte> bytes, string path)
    {
        if (BinaryFormat(bytes) is { } format)
        {
            throw new InputException(
                $"{path} is {format}, not text. Save its contents as plain text (CSV for a table).");
        }

        string text = EncodingOf(bytes).GetString(bytes).TrimStart(ByteOrderMark).TrimEnd(DosEndOfFile);
        if (text.AsSpan().ContainsAny(ControlCharacters))
        {
            throw new InputException(
                $"{path} holds binary data, not text. Save it as plain UTF-8 text (CSV for a table).");
        }
        return text;
    }

    private static string? BinaryFormat(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [(byte)'P', (byte)'K', 3, 4, ..] => "an Excel workbook (xlsx) or another zip archive",
        [0xD0, 0xCF, 0x11, 0xE0, ..] => "an Excel workbook (xls) or another Office document",
        [0x1F, 0x8B, ..] => "compressed with gzip twice",
        [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, 0x41, ..] => "compressed with bzip2",
        [0xFD, (byte)'7', (byte)'z', ..] => "compressed with xz",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "compressed with zstd",
        _ when bytes.StartsWith("PAR1"u8) && bytes.EndsWith("PAR1"u8) => "a Parquet file",
        _ when StataFile.IsStata(bytes) => "a Stata data set",
        _ when bytes.StartsWith("MATLAB "u8) && bytes.IndexOf("MAT-file"u8) is > 0 and < 16 => "a MATLAB data file",
        _ when bytes.StartsWith("%PDF-"u8) => "a PDF document",
        _ when bytes.StartsWith(@"{\rtf"u8) => "a rich-text (RTF) document",
        _ => null,
    };

    private static Encoding EncodingOf(ReadOnlySpan<byte> bytes)
    {
        foreach (var encoding in MarkedEncodings)
        {
            if (bytes.StartsWith(encoding.Preamble))
                return encoding;
        }

        // Numbers and names are ASCII, so an unmarked wide encoding is one that turns the opening into mostly ASCII.
        var opening = bytes[..Math.Min(bytes.Length, 4096)];
        if (opening.Contains((byte)0))
        {
            foreach (var encoding in MarkedEncodings)
            {
                string sample = encoding.GetString(opening);
                if (2 * sample.Count(char.IsAscii) > sample.Length)
                    return encoding;
            }
        }

        // For the same reason, mistaking another code page for this one garbles only words, and each always alike.
        return Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!;
    }
}
