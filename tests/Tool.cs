using System.Diagnostics;

namespace Ergodic.Tests;

/// <summary>What a program did.</summary>
internal sealed record Outcome(int Exit, string Output, string Errors);

/// <summary>Runs the tools in bin/, or any other program, as a user would.</summary>
internal static class Tool
{
    public static Outcome Ergodic(params string[] arguments) => Run(Repository.Tool("ergodic"), arguments);

    public static Outcome Train(params string[] arguments) => Run(Repository.Tool("ergodic-train"), arguments);

    public static Outcome Run(string program, params string[] arguments)
    {
        using Process process = Start(program, arguments);
        return Finish(process);
    }

    public static Process Start(string program, params string[] arguments) => Process.Start(
        new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true, RedirectStandardError = true, WorkingDirectory = Path.GetTempPath(),
        })!;

    public static void Signal(Process process, string signal) => Run("sh", "-c", $"kill -s {signal} {process.Id}");

    public static Outcome Finish(Process process)
    {
        Task<string> errors = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return new(process.ExitCode, output, errors.Result);
    }
}
