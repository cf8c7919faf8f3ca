using System.Globalization;

namespace Ergodic.Runtime;

/// <summary>NAME=VALUE on the command line.</summary>
internal sealed record Assignment(string Name, string Text, string Origin)
{
    public static Assignment Parse(string text)
    {
        string[] sides = NumberText.Plain(text).Split('=', 2, StringSplitOptions.TrimEntries);
        if (sides is [{ Length: > 0 } name, { Length: > 0 } value]) return new(name, value, $"--set {text}");
        throw new InputException(
            $"--set {text}: a setting needs a name and a value. Write NAME=VALUE, as in rho=0.03.");
    }

    public double Number()
    {
        // 0,04 is a decimal comma more often than an array, and neither guess is safe.
        if (Text.Contains(','))
        {
            throw new InputException($"{Origin}: {Excerpt.Quote(Text)} has a comma. Write decimals with a point, "
                + $"as in {Name}=0.04, and an array in brackets, as in '{Name}=[1,2]'.");
        }

        if (bool.TryParse(Text, out bool flag)) return flag ? 1 : 0;
        return double.TryParse(Text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            && double.IsFinite(number)
            ? number
            : throw new InputException(
                $"{Origin}: {Excerpt.Quote(Text)} is not a finite number. Write one such as 0.03 or 1e-3.");
    }
}
