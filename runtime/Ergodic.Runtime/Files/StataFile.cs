using System.Text;

namespace Ergodic.Runtime;

/// <summary>
/// The bytes of a .dta file of release 117, 118 or 119, which Stata 13 and later write. It is a row of sections between
/// tags, and a map near its start gives their places.
/// </summary>
internal sealed class StataFile
{
    // The codes of the types. Any up to the first is a string of that many bytes.
    private const int WidestString = 2045, LongString = 32768;
    private const int Float64 = 65526, Float32 = 65527, Int32 = 65528, Int16 = 65529, Int8 = 65530;

    // Entries of the map.
    private const int TypesEntry = 2, NamesEntry = 3, FormatsEntry = 5, DataEntry = 9, StringsEntry = 10, Entries = 14;

    private readonly ArraySegment<byte> bytes;
    private readonly string path;
    private readonly int release, rowWidth;
    private readonly bool isBigEndian;
    private readonly long[] map;
    private readonly long firstRow;
    private long position;

    public StataFile(ArraySegment<byte> bytes, string path)
    {
        (this.bytes, this.path) = (bytes, path);
        if (IsOlder(bytes)) throw OtherRelease($"{bytes[0]}");
        Expect("<stata_dta><header><release>");
        string stated = Encoding.Latin1.GetString(Take(3));
        release = stated switch { "117" => 117, "118" => 118, "119" => 119, _ => throw OtherRelease(stated) };
        Expect("</release><byteorder>");
        isBigEndian = Take(3).SequenceEqual("MSF"u8);
        Expect("</byteorder><K>");
        long variables = Integer(release == 119 ? 4 : 2);
        Expect("</K><N>");
        long rows = Integer(release == 117 ? 4 : 8);
        Expect("</N><label>");
        Take(Integer(release == 117 ? 1 : 2));
        Expect("</label><timestamp>");
        Take(Integer(1));
        Expect("</timestamp></header><map>");
        map = [.. Enumerable.Range(0, Entries).Select(_ => Integer(8))];

        if (rows > DataFile.MostRows) throw DataFile.TooManyRows(path);
        if (rows <= 0 || variables == 0)
            throw new InputException($"{path} has no rows. Give a file with observations.");
        RowCount = (int)rows;
        Variables = ReadVariables(variables);
        rowWidth = Variables.Sum(variable => variable.Width);

        Enter(DataEntry, "<data>");
        firstRow = position;
        Take(rows * rowWidth);
        Expect("</data>");
    }

    public int RowCount { get; }

    public Column[] Variables { get; }

    private Encoding Encoding => release == 117 ? Encoding.Latin1 : Encoding.UTF8;

    /// <summary>Whether a file begins as a data set of any release does.</summary>
    public static bool IsStata(ReadOnlySpan<byte> bytes) => bytes.StartsWith("<stata_dta>"u8) || IsOlder(bytes);

    /// <summary>A numeric variable, with NaN for each of Stata's missing values, which are its largest.</summary>
    public IEnumerable<double> Numbers(Column variable) => Cells(variable, () =>
    {
        long bits = Integer(variable.Width);
        (double value, double firstMissing) = variable.Type switch
        {
            Int8 => ((sbyte)bits, 101),
            Int16 => ((short)bits, 32_741),
            Int32 => ((int)bits, 2_147_483_621),
            Float32 => (BitConverter.Int32BitsToSingle((int)bits), Math.ScaleB(1, 127)),
            _ => (BitConverter.Int64BitsToDouble(bits), Math.ScaleB(1, 1023)),
        };
        return value < firstMissing ? value : double.NaN;
    });

    public IEnumerable<string> Texts(Column variable)
    {
        if (variable.Type != LongString) return Cells(variable, () => Text(variable.Width));

        // The cell holds the variable and the row under which its string is stored.
        Dictionary<(long Variable, long Row), string> strings = ReadLongStrings();
        int variableBytes = release switch { 117 => 4, 118 => 2, _ => 3 };
        return Cells(variable, () => strings.GetValueOrDefault((Integer(variableBytes), Integer(8 - variableBytes))))
            .Select(text => text ?? "");
    }

    // Before release 117: the release, the order of bytes, and the type of file.
    private static bool IsOlder(ReadOnlySpan<byte> bytes) => bytes is [>= 102 and <= 115, 1 or 2, 1, ..];

    private Column[] ReadVariables(long count)
    {
        if (count > bytes.Count / 2) throw Damaged();
        int[] types = Section(TypesEntry, "variable_types", () => (int)Integer(2));
        string[] names = Section(NamesEntry, "varnames", () => Text(release == 117 ? 33 : 129));
        string[] formats = Section(FormatsEntry, "formats", () => Text(release == 117 ? 49 : 57));

        var variables = new Column[count];
        for (int i = 0, offset = 0; i < count; offset += variables[i++].Width)
        {
            variables[i] = new(names[i], types[i], formats[i], offset, Width(types[i]));
            if (offset > bytes.Count) throw Damaged();
        }
        return variables;

        T[] Section<T>(int entry, string tag, Func<T> read)
        {
            Enter(entry, $"<{tag}>");
            T[] items = [.. Enumerable.Range(0, (int)count).Select(_ => read())];
            Expect($"</{tag}>");
            return items;
        }
    }

    private int Width(int type) => type switch
    {
        > 0 and <= WidestString => type,
        LongString or Float64 => 8,
        Float32 or Int32 => 4,
        Int16 => 2,
        Int8 => 1,
        _ => throw Damaged(),
    };

    private Dictionary<(long Variable, long Row), string> ReadLongStrings()
    {
        Dictionary<(long Variable, long Row), string> strings = [];
        Enter(StringsEntry, "<strls>");
        while (Take(3).SequenceEqual("GSO"u8))
        {
            (long variable, long row) = (Integer(4), Integer(release == 117 ? 4 : 8));

            // This byte tells text from binary data.
            Take(1);
            strings[(variable, row)] = Text(Integer(4));
        }
        return strings;
    }

    private IEnumerable<T> Cells<T>(Column variable, Func<T> read) => Enumerable.Range(0, RowCount).Select(row =>
    {
        position = firstRow + (long)row * rowWidth + variable.Offset;
        return read();
    });

    private void Enter(int entry, string tag)
    {
        position = map[entry];
        Expect(tag);
    }

    private void Expect(string tags)
    {
        if (!Ascii.Equals(Take(tags.Length), tags)) throw Damaged();
    }

    private long Integer(int width)
    {
        ReadOnlySpan<byte> digits = Take(width);
        long value = 0;
        for (int i = 0; i < width; i++) value = (value << 8) | digits[isBigEndian ? i : width - 1 - i];
        return value;
    }

    // A string ends at its first zero.
    private string Text(long width)
    {
        ReadOnlySpan<byte> field = Take(width);
        return Encoding.GetString(field.IndexOf((byte)0) is >= 0 and int end ? field[..end] : field);
    }

    private ReadOnlySpan<byte> Take(long count)
    {
        if (position < 0 || count < 0 || count > bytes.Count - position) throw Damaged();
        position += count;
        return bytes.AsSpan((int)(position - count), (int)count);
    }

    private InputException Damaged() => new($"{path} is a Stata data set, but is truncated or damaged. Save it again.");

    private InputException OtherRelease(string stated) => new(
        $"{path} is a Stata data set of release {Excerpt.Quote(stated)}, and only 117 to 119 are read. "
        + "Save it again with `saveold, version(14)`, or in pandas with to_stata(version=118).");

    /// <summary>A variable, and its place in each row.</summary>
    public sealed record Column(string Name, int Type, string Format, int Offset, int Width)
    {
        public bool IsText => Type <= LongString;
    }
}
