using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The options that the commands which simulate share.</summary>
internal static class RunOptions
{
    public static readonly Option<string> Output = new("--out")
    {
        Description = "The folder to write.",
        HelpName = "DIR",
        Required = true,
    };

    public static readonly Option<double?> Dt =
        ToolHost.Number<double>("--dt", "H", "The step, in years. Default: the bundle's, shortened to divide --every.");

    public static readonly Option<long?> Seed =
        ToolHost.Number<long>("--seed", "N", "The same seed gives the same numbers. Default: 0.");

    public static readonly Option<string[]> Set = new("--set")
    {
        Description = "A state's first value, or a ranged parameter's. May be repeated.",
        HelpName = "NAME=VALUE",
    };

    public static readonly Option<int?> Threads = ToolHost.Number<int>("--threads", "N", "Default: one for each core.");

    /// <summary>The numbers of some NAME=VALUE.</summary>
    public static Dictionary<string, double> Values(string[]? assignments)
    {
        Dictionary<string, double> values = [];
        foreach (Assignment given in (assignments ?? []).Select(Assignment.Parse))
        {
            if (given.Text.StartsWith('['))
                throw new InputException($"{given.Origin}: set each entry by itself, as in {given.Name}_1=0.5.");
            values[given.Name] = given.Number();
        }
        return values;
    }
}
