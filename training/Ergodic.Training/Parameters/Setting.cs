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
        Assignment given = Assignment.Parse(text);
        bool isArray = given.Text.StartsWith('[');
        return new(
            given.Name, isArray ? TomlValues.ParseArray(given.Text, given.Name, given.Origin) : [given.Number()],
            isArray, given.Origin);
    }
}
