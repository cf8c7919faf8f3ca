using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>The ways in which people and spreadsheets write one number.</summary>
internal static partial class NumberText
{
    /// <summary>Plain signs and spaces for the typographic ones that come with text pasted from a paper.</summary>
    public static string Plain(string text) => System.Text.Ascii.IsValid(text) ? text : text
        .Replace('\u2212', '-').Replace('\u2013', '-').Replace('\u2019', '\'')
        .Replace('\u00A0', ' ').Replace('\u202F', ' ').Replace('\u2009', ' ')
        .Replace("\u200B", "").Replace("\uFEFF", "");

    /// <summary>
    /// The finite number that the text spells with this decimal mark, or null. True and false are 1 and 0.
    /// </summary>
    public static double? Parse(string text, char decimalMark)
    {
        if (Ungrouped(text, decimalMark) is { } value)
            return value;
        if (text.Equals("true", StringComparison.OrdinalIgnoreCase))
            return 1;
        if (text.Equals("false", StringComparison.OrdinalIgnoreCase))
            return 0;

        var grouped = Thousands().Match(text);
        string groupMark = grouped.Groups["mark"].Value;
        bool hasThousands = grouped.Success && groupMark[0] != decimalMark;
        return hasThousands ? Ungrouped(text.Replace(groupMark, ""), decimalMark) : null;
    }

    /// <summary>Whether the text is how some program writes a missing value, an infinity or a failed formula.</summary>
    public static bool IsPlaceholder(string text) => IsMissing(text) || Failure().IsMatch(text);

    /// <summary>Whether the text is how some program writes a missing value.</summary>
    public static bool IsMissing(string text) => Missing().IsMatch(text);

    /// <summary>Whether the text is a number that is not whole, with either decimal mark.</summary>
    public static bool IsFraction(string text) =>
        (Parse(text, '.') ?? Parse(text, ',')) is { } value && !double.IsInteger(value);

    private static double? Ungrouped(string text, char decimalMark)
    {
        if (decimalMark == ',' && text.Contains('.'))
            return null;
        string pointed = text.Replace(decimalMark, '.');
        bool parsed = double.TryParse(pointed, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        return parsed && double.IsFinite(value) ? value : null;
    }

    // Groups must be of three digits: the framework's own parser would read 1,5 as fifteen.
    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}(?<mark>[,.' ])[0-9]{3}(\k<mark>[0-9]{3})*((?!\k<mark>)[.,][0-9]+)?$")]
    private static partial Regex Thousands();

    [GeneratedRegex(@"(?i)^(|\.+|-+|\?|n/?a|<na>|null|none|missing|#n/a|(?-i:NaT)|[+-]?nan)$")]
    private static partial Regex Missing();

    [GeneratedRegex(@"(?i)^(#\S+[!?]|[+-]?(inf|infinity|∞))$")]
    private static partial Regex Failure();
}
