using System.Text.RegularExpressions;
using Ergodic.Runtime;
using Tomlyn.Syntax;

namespace Ergodic.Training;

/// <summary>Reads flat TOML: lines of <c>name = number</c> or <c>name = [numbers]</c>.</summary>
internal static partial class ParameterFile
{
    // Far above any model's needs, and low enough that a data file given by mistake is refused at once.
    private const int MostCharacters = 1_000_000;

    /// <summary>The settings in the order written. A file of comments alone has none.</summary>
    public static IReadOnlyList<Setting> Read(string path)
    {
        var document = Parse(path);
        string Locate(SyntaxNode node) => $"{path}, line {LineOf(node)}";

        if (document.Tables.FirstOrDefault() is { } table)
        {
            throw new InputException($"{Locate(table)}: [{table.Name?.ToString().Trim()}] starts a table, but a parameter "
                + "file is flat. Delete this line, and keep the lines of name = number.");
        }

        var settings = new List<Setting>();
        var lines = new Dictionary<string, int>();
        foreach (var pair in document.KeyValues)
        {
            string origin = Locate(pair.Key!);
            string name = NameOf(pair.Key!, origin);
            if (!lines.TryAdd(name, LineOf(pair.Key!)))
                throw new InputException($"{origin}: {name} is already set on line {lines[name]}. Keep one of the two.");
            settings.Add(new Setting(name, TomlValues.Flatten(pair.Value!, name, Locate), pair.Value is ArraySyntax, origin));
        }
        return settings;
    }

    private static DocumentSyntax Parse(string path)
    {
        string text = NumberText.Plain(TextFile.Read(path));
        if (text.Length > MostCharacters)
            throw new InputException($"{path} is over 1 MB, the limit for a parameter file. Check that it is the right file.");

        // Valid TOML, but more likely a failed script's output than a wish to train on the defaults.
        if (string.IsNullOrWhiteSpace(text))
            throw new InputException($"{path} is empty. Add lines such as rho = 0.03, or leave it out to keep the defaults.");

        var document = TomlValues.Parse(text, path);
        if (document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error) is not { } error)
            return document;

        string[] lines = text.TrimEnd().Split('\n');
        var start = error.Span.Start;
        bool atEnd = start.Line < 0 || start.Line >= lines.Length;
        string line = lines[atEnd ? ^1 : start.Line].Trim();
        string place = atEnd ? $"line {lines.Length}" : $"line {start.Line + 1}, column {start.Column + 1}";
        throw new InputException($"{path}, {place}: {Excerpt.Quote(line)} is not valid TOML. {Remedy(line)}");
    }

    private static string Remedy(string line) => line.Split('#')[0] switch
    {
        var code when DecimalComma().IsMatch(code) => "Write decimals with a point, as in 0.04, and an array in brackets.",
        var code when BarePoint().IsMatch(code) => "Put a digit on both sides of the decimal point, as in 0.5 or 2.0.",
        var code when code.Any(letter => !char.IsAscii(letter)) => "Use plain letters, and spell Greek ones out, as in rho.",
        _ => "Write name = number or name = [1, 2], with no formulas or units, and close any bracket opened above.",
    };

    private static string NameOf(KeySyntax key, string origin) => key switch
    {
        { DotKeys.ChildrenCount: 0, Key: BareKeySyntax { Key.Text: { } bare } } => bare,
        { DotKeys.ChildrenCount: 0, Key: StringValueSyntax { Value: { } quoted } } => quoted,
        _ => throw new InputException($"{origin}: the dot in {Excerpt.Quote(key.ToString().Trim())} makes a table, "
            + "but a parameter file is flat. Write the parameter's name alone."),
    };

    private static int LineOf(SyntaxNode node) => node.Span.Start.Line + 1;

    [GeneratedRegex(@"=\s*[+-]?[0-9]+,[0-9]|\b0,0[0-9]")]
    private static partial Regex DecimalComma();

    [GeneratedRegex(@"(?<![0-9])\.[0-9]|[0-9]\.(?![0-9])")]
    private static partial Regex BarePoint();
}
