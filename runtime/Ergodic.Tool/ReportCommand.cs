using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The command that turns a folder of results into a page to look at.</summary>
internal static class ReportCommand
{
    public static Command Define(Func<CancellationToken> watchSignals)
    {
        Argument<string> folder = new("BUNDLE_OR_DIR")
        {
            Description = "A bundle, or what simulate, irf or estimate wrote.",
        };
        Option<string> output = new("--out")
        {
            Description = "Where to write. Default: BUNDLE_OR_DIR/report.",
            HelpName = "DIR",
        };
        Command command = new("report", ToolHost.Help(
            "Write one self-contained HTML page, with its figures also as PNG, and print its path.",
            "ergodic report out/krusell"))
        {
            folder, output,
        };
        command.SetAction(given =>
        {
            Report report = Report.Write(given.GetRequiredValue(folder), given.GetValue(output), watchSignals());
            ToolHost.Warn(report.Warnings);
            Console.WriteLine(report.Page);
        });
        return command;
    }
}
