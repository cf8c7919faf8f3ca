using System.Text.RegularExpressions;
using Ergodic.Runtime;
using Tomlyn.Syntax;

namespace Ergodic.Training;

/// <summary>Reads flat TOML: lines of <c>name = number</c> or <c>name = [numbers]</c>.</summary>
internal static partial class ParameterFile
{
    /// <summary>The settings in the order written. A file of comments alone has none.</summary>
    public static IReadOnlyList<Setting> Read(string path)
    {
        var document = TomlFile.Read(path, Remedy);
        string Locate(SyntaxNode node) => $"{path}, line {LineOf(node)}";

        if (document.Tables.FirstOrDefault() is { } table)
        {
            throw new InputException(
                $"{Locate(table)}: [{table.Name?.ToString().Trim()}] starts a table, but a parameter "
                + "file is flat. Delete this line, and keep the lines of name = number.");
        }

        var settings = new List<Setting>();
        var lines = new Dictionary<string, int>();
        foreach (var pair in document.KeyValues)
        {
            string origin = Locate(pair.Key!);
            string name = NameOf(pair.Key!, origin);
            if (!lines.TryAdd(name, LineOf(pair.Key!)))
            {
                throw new InputException(
                    $"{origin}: {name} is already set on line {lines[name]}. Keep one of the two.");
            }
            double[] values = TomlValues.Flatten(pair.Value!, name, Locate);
            settings.Add(new Setting(name, values, IsArray: pair.Value is ArraySyntax, origin));
        }
        return settings;
    }

    private static string Remedy(string line) => line.Split('#')[0] switch
    {
        var code when DecimalComma().IsMatch(code) =>
            "Write decimals with a point, as in 0.04, and an array in brackets.",
        var code when BarePoint().IsMatch(code) =>
            "Put a digit on both sides of the decimal point, as in 0.5 or 2.0.",
        var code when code.Any(letter => !char.IsAscii(letter)) =>
            "Use plain letters, and spell Greek ones out, as in rho.",
        _ => "Write name = number or name = [1, 2], with no formulas or units, and close any bracket opened above.",
    };

    private static string NameOf(KeySyntax key, string origin) => TomlFile.Parts(key) is [string name]
        ? name
        : throw new InputException($"{origin}: the dot in {Excerpt.Quote(key.ToString().Trim())} makes a table, "
            + "but a parameter file is flat. Write the parameter's name alone.");

    private static int LineOf(SyntaxNode node) => node.Span.Start.Line + 1;

    [GeneratedRegex(@"=\s*[+-]?[0-9]+,[0-9]|\b0,0[0-9]")]
    private static partial Regex DecimalComma();

    [GeneratedRegex(@"(?<![0-9])\.[0-9]|[0-9]\.(?![0-9])")]
    private static partial Regex BarePoint();
}
