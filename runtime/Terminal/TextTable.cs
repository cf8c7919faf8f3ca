using Ergodic.Runtime;

namespace Ergodic.Terminal;

/// <summary>Prints rows of text in aligned columns.</summary>
internal static class TextTable
{
    public static void Print(IEnumerable<string[]> table, string indent = "")
    {
        string[][] rows = [.. table];
        if (rows.Length == 0) return;
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => row[column].Length))];
        Console.Out.Write(string.Concat(rows.Select(Line)));

        string Line(string[] row)
        {
            IEnumerable<string> padded = row.Select((cell, column) => cell.PadRight(widths[column]));
            return (indent + string.Join("  ", padded)).TrimEnd() + Environment.NewLine;
        }
    }

    public static void Section(string title, IEnumerable<string[]> rows)
    {
        Console.WriteLine($"{Environment.NewLine}{title}");
        Print(rows, indent: "  ");
    }

    public static void Print(Certificate certificate)
    {
        Print([
            ["check", "value", "limit", "", ""],
            .. certificate.Checks.Select(check => new[]
            {
                check.Name,
                check.Value == double.MaxValue ? "NaN" : $"{check.Value:0.0e+00}",
                $"{check.Limit:0.0e+00}",
                check.Passed ? "passed" : "FAILED",
                check.Description,
            })]);
        Console.WriteLine(certificate.Certified ? "certified" : "NOT CERTIFIED");
    }
}
