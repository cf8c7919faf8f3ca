using Ergodic.Runtime;
using Tomlyn.Syntax;

namespace Ergodic.Training;

/// <summary>
/// The TOML values that a parameter can take: a finite number, true or false, or a rectangular array of them.
/// </summary>
internal static class TomlValues
{
    /// <summary>Reads an array typed on the command line, by the same rules as in a file.</summary>
    public static double[] ParseArray(string text, string name, string origin)
    {
        var document = TomlFile.Parse($"value = {text}", origin);
        if (document.HasErrors || document.Tables.Any() || document.KeyValues.ToArray() is not [{ Value: { } value }])
        {
            throw new InputException($"{origin}: {Excerpt.Quote(text)} is not an array of numbers. "
                + $"Write it as in '{name}=[0.5,2]', with a digit on both sides of each decimal point.");
        }
        return Flatten(value, name, _ => origin);
    }

    /// <summary>A value's numbers, by rows. <paramref name="locate"/> gives the place of a faulty part.</summary>
    public static double[] Flatten(ValueSyntax value, string name, Func<SyntaxNode, string> locate)
    {
        var numbers = new List<double>();
        Collect(value);
        return [.. numbers];

        // Returns the shape, which every entry of an array must share.
        int[] Collect(ValueSyntax part)
        {
            if (part is not ArraySyntax array)
            {
                double? number = TomlFile.Number(part);
                numbers.Add(number ?? throw new InputException($"{locate(part)}: {name} {Explain(part)}"));
                return [];
            }

            int[]? shape = null;
            foreach (var entry in array.Items.Select(item => item.Value!))
            {
                int[] entryShape = Collect(entry);
                if (!entryShape.SequenceEqual(shape ??= entryShape))
                {
                    throw new InputException(
                        $"{locate(entry)}: {name} is ragged: {Quote(entry)} differs in length from the "
                        + "first row. Give every row the same count of numbers.");
                }
            }
            return shape is null
                ? throw new InputException(
                    $"{locate(array)}: {name} has an empty array. Put numbers in it, or leave {name} out.")
                : [array.Items.ChildrenCount, .. shape];
        }
    }

    private static string Explain(ValueSyntax value) => value switch
    {
        FloatValueSyntax => $"has the value {Quote(value)}, which is not finite. Write a finite number.",
        StringValueSyntax text => $"has the text {Excerpt.Quote(text.Value ?? "")}. Write a number, without quotes.",
        DateTimeValueSyntax => $"has the date or time {Quote(value)}. Write a number.",
        _ => $"has the table {Quote(value)}. Write a number, or an array such as [1, 2].",
    };

    // A node prints with the comment that follows it.
    private static string Quote(ValueSyntax value)
    {
        IEnumerable<string> code = value.ToString().Split('\n').Select(line => line.Split('#')[0].Trim());
        return Excerpt.Quote(string.Join(' ', code).Trim());
    }
}
