using System.Globalization;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A value that a user gave to a parameter.</summary>
/// <param name="Name">The name as typed; no model has checked it yet.</param>
/// <param name="Values">One finite number, or an array's; a matrix is flattened by rows.</param>
/// <param name="IsArray">Whether the value was in brackets, which tells [1] from 1.</param>
/// <param name="Origin">Where it was given, for messages: "params.toml, line 3" or "--set rho=0.03".</param>
internal sealed record Setting(string Name, double[] Values, bool IsArray, string Origin)
{
    /// <summary>Reads NAME=VALUE from the command line.</summary>
    public static Setting Parse(string text)
    {
        string origin = $"--set {text}";
        string[] parts = NumberText.Plain(text).Split('=', 2, StringSplitOptions.TrimEntries);
        if (parts is not [{ Length: > 0 } name, { Length: > 0 } value])
            throw new InputException($"{origin}: a setting needs a name and a value. Write NAME=VALUE, as in rho=0.03.");

        if (value.StartsWith('['))
            return new Setting(name, TomlValues.ParseArray(value, name, origin), IsArray: true, origin);

        // 0,04 is a decimal comma more often than an array, and neither guess is safe.
        if (value.Contains(','))
        {
            throw new InputException($"{origin}: {Excerpt.Quote(value)} has a comma. Write decimals with a point, "
                + $"as in {name}=0.04, and an array in brackets, as in '{name}=[1,2]'.");
        }

        if (bool.TryParse(value, out bool flag))
            return new Setting(name, [flag ? 1 : 0], IsArray: false, origin);
        if (double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number))
            return new Setting(name, [number], IsArray: false, origin);
        throw new InputException($"{origin}: {Excerpt.Quote(value)} is not a finite number. Write one such as 0.03 or 1e-3.");
    }
}
