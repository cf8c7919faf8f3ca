using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;

namespace Ergodic.Runtime;

/// <summary>
/// An Excel workbook's sheets as CSV text, so that titles and notes are told from the table as they are there. A
/// formula gives the value that was last saved.
/// </summary>
internal static class Workbook
{
    /// <summary>Whether a file begins as a zip archive (xlsx, xlsb) or an older Office document (xls) does.</summary>
    public static bool IsWorkbook(ReadOnlySpan<byte> bytes) =>
        bytes is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>
    /// The sheets that hold anything, in order. Each line of a sheet's text is the row of that number.
    /// </summary>
    public static List<(string Name, string Text)> Sheets(ArraySegment<byte> bytes, string path)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            if (bytes[0] == 'P' && DecompressedSize(bytes) > FileBytes.MostBytes) throw FileBytes.TooLarge(path);
            using IExcelDataReader reader = ExcelReaderFactory.CreateReader(Open(bytes));
            List<(string Name, string Text)> sheets = [];
            long room = FileBytes.MostBytes;
            do
            {
                string text = SheetText(reader, room) ?? throw FileBytes.TooLarge(path);
                room -= text.Length;
                if (!string.IsNullOrWhiteSpace(text)) sheets.Add((reader.Name, text));
            }
            while (reader.NextResult());
            return sheets.Count > 0 ? sheets : throw new InputException($"{path} has no sheet with anything in it.");
        }

        // A damaged file can trip the decoder anywhere, with any kind of exception.
        catch (Exception problem) when (problem is not InputException)
        {
            throw new InputException(
                $"{path} is not an Excel workbook, or is damaged or has a password. "
                + "Save it again as xlsx or CSV; if it is a zip archive, unpack it.",
                problem);
        }
    }

    private static MemoryStream Open(ArraySegment<byte> bytes) => new(bytes.Array!, bytes.Offset, bytes.Count);

    // The decoder gives no more of an entry than its stated length.
    private static double DecompressedSize(ArraySegment<byte> bytes)
    {
        using ZipArchive archive = new(Open(bytes));
        return archive.Entries.Sum(entry => (double)entry.Length);
    }

    // Null if it outgrows the room, as it can where many cells share one long text, or are empty.
    private static string? SheetText(IExcelDataReader reader, long room)
    {
        // A cell that is merged downwards, as a year beside its quarters, holds for each of its rows.
        ILookup<int, CellRange> merged = (reader.MergeCells ?? []).ToLookup(range => range.FromRow);
        Dictionary<int, (int LastRow, string Cell)> carried = [];
        StringBuilder text = new();
        for (int row = 0; reader.Read(); row++)
        {
            foreach (CellRange range in merged[row].Where(range => range.FromColumn < reader.FieldCount))
                carried[range.FromColumn] = (range.ToRow, Cell(reader, range.FromColumn));
            for (int column = 0; column < reader.FieldCount; column++)
            {
                bool isCarried = carried.TryGetValue(column, out var above) && above.LastRow >= row;
                text.Append(column > 0 ? "\t" : "").Append(isCarried ? above.Cell : Cell(reader, column));
                if (text.Length > room) return null;
            }
            if (text.Append('\n').Length > room) return null;
        }
        return text.ToString();
    }

    private static string Cell(IExcelDataReader reader, int column) => reader.GetValue(column) switch
    {
        null => reader.GetCellError(column) switch { null => "", CellError.NA => "#N/A", var error => $"#{error}!" },
        DateTime date => date.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture),
        string words => $"\"{words.ReplaceLineEndings(" ").Replace('\t', ' ').Replace("\"", "\"\"")}\"",
        var number => string.Create(CultureInfo.InvariantCulture, $"{number}"),
    };
}
