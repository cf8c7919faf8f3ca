using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The arguments that the commands on a bundle share.</summary>
internal static class BundleOptions
{
    public static readonly Argument<string> Folder = new("BUNDLE")
    {
        Description = "The folder that ergodic-train wrote.",
    };

    public static readonly Option<Device> Device =
        ToolHost.Choice<Device>("--device", "Where to run the graphs. Default: auto.");

    public static readonly Option<bool> AllowUncertified = new("--allow-uncertified")
    {
        Description = "Use a bundle that failed its certificate.",
    };

    public static Bundle Open(ParseResult given)
    {
        string folder = given.GetRequiredValue(Folder);
        Bundle bundle = Bundle.Open(folder, given.GetValue(AllowUncertified), ChooseDevice(given));
        if (!bundle.Certificate.Certified)
            ToolHost.Warn($"The bundle is not certified: {bundle.Certificate.Failures}.");
        return bundle;
    }

    /// <summary>With --slurm the device is for the jobs. The checks before submitting run on the CPU.</summary>
    public static DeviceChoice ChooseDevice(ParseResult given) => new(
        given.GetResult(ClusterCommands.Slurm) is null ? given.GetValue(Device) : Runtime.Device.Cpu,
        note => Console.Error.WriteLine($"note: {note}"));
}
