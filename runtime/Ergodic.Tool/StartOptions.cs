using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The options that give the agents' distribution.</summary>
internal static class StartOptions
{
    public static readonly Option<string> File = new("--start")
    {
        Description = "The agents' distribution, as a weighted sample: their state columns, and mass (equal if left "
            + "out). Or a simulation's folder, or its panel.",
        HelpName = "FILE.csv",
    };

    public static readonly Option<double?> Date =
        ToolHost.Number<double>("--start-date", "T", "With a panel, the date to start from. Default: its last.");

    public static readonly Option<int?> Economy =
        ToolHost.Number<int>("--start-economy", "E", "With a panel, the economy to start from. Default: its first.");

    public static Table? Read(ParseResult given, Bundle bundle)
    {
        (double? date, int? economy) = (given.GetValue(Date), given.GetValue(Economy));
        if (given.GetValue(File) is not { } path)
        {
            return date is null && economy is null
                ? null
                : throw new InputException("--start-date and --start-economy go with --start.");
        }
        StartFile start = new(path, bundle.Manifest, date, economy);
        ToolHost.Warn(start.Warnings);
        return start.Sample;
    }
}
