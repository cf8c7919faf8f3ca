using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Ergodic.Runtime;

/// <summary>Reads any TOML that users bring as a syntax tree, which keeps the lines for messages.</summary>
internal static class TomlFile
{
    // Far above any real use, and low enough that a data file given by mistake is refused at once.
    private const int MostCharacters = 1_000_000;

    public static DocumentSyntax Read(string path, string remedy) => Read(path, _ => remedy);

    /// <summary>The function gives the remedy for a line that is not valid.</summary>
    public static DocumentSyntax Read(string path, Func<string, string> remedy)
    {
        string text = NumberText.Plain(TextFile.Read(path));
        if (text.Length > MostCharacters)
        {
            throw new InputException(
                $"{path} is over 1 MB, the limit for a TOML file. Check that it is the right file.");
        }

        // Valid TOML, but more likely a failed script's output than a wish for the defaults.
        if (string.IsNullOrWhiteSpace(text))
        {
            throw new InputException(
                $"{path} is empty. Add lines of name = value, or leave it out to keep the defaults.");
        }

        DocumentSyntax document = Parse(text, path);
        var error = document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error);
        if (error is null)
            return document;

        string[] lines = text.TrimEnd().Split('\n');
        var start = error.Span.Start;
        bool atEnd = start.Line < 0 || start.Line >= lines.Length;
        string line = lines[atEnd ? ^1 : start.Line].Trim();
        string place = atEnd ? $"line {lines.Length}" : $"line {start.Line + 1}, column {start.Column + 1}";
        throw new InputException($"{path}, {place}: {Excerpt.Quote(line)} is not valid TOML. {remedy(line)}");
    }

    /// <summary>
    /// The syntax tree, with any syntax errors in its diagnostics. Duplicate keys are left to the caller.
    /// </summary>
    public static DocumentSyntax Parse(string text, string origin)
    {
        try
        {
            return SyntaxParser.Parse(text, validate: false);
        }
        catch (TomlException error)
        {
            throw new InputException(
                $"{origin}: brackets are nested too deeply. Write a matrix as [[1, 2], [3, 4]].", error);
        }
    }

    /// <summary>The names between the dots of a key.</summary>
    public static string[] Parts(KeySyntax key) => [.. key.DotKeys.Select(dotted => dotted.Key).Prepend(key.Key)
        .Select(part => (part as BareKeySyntax)?.Key?.Text ?? (part as StringValueSyntax)?.Value ?? "")];

    /// <summary>A finite number, with true and false as 1 and 0.</summary>
    public static double? Number(ValueSyntax value) => value switch
    {
        IntegerValueSyntax integer => integer.Value,
        FloatValueSyntax real when double.IsFinite(real.Value) => real.Value,
        BooleanValueSyntax flag => flag.Value ? 1 : 0,
        _ => null,
    };
}
