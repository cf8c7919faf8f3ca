using System.CommandLine;
using System.CommandLine.Invocation;
using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;
using Ergodic.Runtime;

namespace Ergodic.Terminal;

/// <summary>
/// What both tools do alike: parse, stop on a signal, and turn failures into messages and exit codes.
/// </summary>
internal static class ToolHost
{
    private const int Failed = 1, BadInput = 2, NotCertified = 3;

    /// <summary>Runs the command line, and returns the exit code.</summary>
    /// <param name="define">
    /// Makes the root command. A command that can stop in an orderly way calls the function that it is given, for a
    /// token that a signal cancels. Any other command is ended by a signal at once.
    /// </param>
    /// <param name="arguments">The command line.</param>
    public static int Run(Func<Func<CancellationToken>, Command> define, string[] arguments)
    {
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
        using CancellationTokenSource interruption = new();
        bool watched = false;
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);

        // SIGXFSZ, from a limit on file size, kills the process. If it is ignored the write fails, and we can clean up.
        const PosixSignal FileTooLarge = (PosixSignal)25;
        using var limit = OperatingSystem.IsWindows()
            ? null
            : PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true);

        Command command = define(() =>
        {
            watched = true;
            return interruption.Token;
        });
        try
        {
            ParseResult parsed = command.Parse(arguments, new() { ResponseFileTokenReplacer = null });
            return parsed.Action is ParseErrorAction
                ? FailToParse(parsed, command)
                : parsed.Invoke(new() { EnableDefaultExceptionHandler = false });
        }
        catch (Exception problem)
        {
            return Fail(problem);
        }

        // The first signal asks for an orderly stop, and a second ends the process.
        void Interrupt(PosixSignalContext signal)
        {
            signal.Cancel = watched && !interruption.IsCancellationRequested;
            interruption.Cancel();
        }
    }

    /// <summary>An option whose faults name it and say what it takes.</summary>
    public static Option<T?> Number<T>(string name, string placeholder, string description)
        where T : struct, INumber<T> => new(name)
        {
            Description = description,
            HelpName = placeholder,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result =>
            {
                string text = result.Tokens[0].Value;
                if (ParseNumber<T>(text) is { } value) return value;
                string expected = typeof(T) == typeof(double) ? "a number such as 0.25 or 1/12" : "a whole number";
                bool isWhole =
                    ParseNumber<double>(text) is double number && double.IsInteger(number) && !text.Contains('/');
                result.AddError(isWhole
                    ? $"{name} {text} is too large. The limit is {T.CreateSaturating(double.MaxValue):N0}."
                    : $"{name} takes {expected}, not '{text}'.");
                return null;
            },
        };

    /// <summary>An option that takes the name of one of an enumeration's members.</summary>
    public static Option<T> Choice<T>(string name, string description)
        where T : struct, Enum
    {
        string[] names = [.. Enum.GetNames<T>().Select(member => member.ToLowerInvariant())];
        return new(name)
        {
            Description = description,
            HelpName = string.Join('|', names),
            CustomParser = result =>
            {
                string text = result.Tokens[0].Value;
                if (names.Contains(text.ToLowerInvariant())) return Enum.Parse<T>(text, ignoreCase: true);
                result.AddError($"{name} takes one of {string.Join(", ", names)}, not '{text}'.");
                return default;
            },
        };
    }

    /// <summary>A command's description, which ends with an example.</summary>
    public static string Help(string description, string example) => $"{description}\nExample: {example}";

    public static void Warn(params IEnumerable<string> warnings)
    {
        foreach (string warning in warnings) Console.Error.WriteLine($"warning: {warning}");
    }

    // A double may be written as a fraction.
    private static T? ParseNumber<T>(string text)
        where T : struct, INumber<T>
    {
        if (typeof(T) == typeof(double) && text.Split('/') is [string numerator, string denominator])
            return ParseNumber<T>(numerator) / ParseNumber<T>(denominator);
        return T.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out T value) ? value : null;
    }

    private static int FailToParse(ParseResult parsed, Command root)
    {
        Command command = parsed.CommandResult.Command;
        string usage = command == root ? root.Name : $"{root.Name} {command.Name}";
        string errors = string.Join(" ", parsed.Errors.Select(error => error.Message).Distinct());
        return Fail(BadInput, $"{errors} See `{usage} --help`.");
    }

    private static int Fail(Exception problem) => problem switch
    {
        InputException => Fail(BadInput, problem.Message),
        SolutionException => Fail(NotCertified, problem.Message),
        PlatformNotSupportedException => Fail(Failed, problem.Message),
        OperationCanceledException => Fail(Failed, "Interrupted. Earlier results are untouched."),
        IOException or UnauthorizedAccessException or OutOfMemoryException =>
            Fail(Failed, $"{problem.Message.TrimEnd('.')}. Earlier results are untouched."),
        ArgumentOutOfRangeException when problem.TargetSite?.DeclaringType == typeof(RandomAccess) =>
            Fail(Failed, "A file grew past the size that the system allows. Earlier results are untouched."),
        _ => Fail(Failed, $"This is a fault in Ergodic; please report it.\n{problem}"),
    };

    private static int Fail(int code, string message)
    {
        Console.Error.WriteLine($"error: {message}");
        return code;
    }
}
