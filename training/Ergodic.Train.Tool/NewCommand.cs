using System.CommandLine;
using System.Reflection;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Training;

/// <summary>`ergodic-train new`: writes one of the examples as the start of a user's own model.</summary>
internal static class NewCommand
{
    private static readonly Dictionary<string, string> Starters = new()
    {
        ["fbsde"] = "LucasTree",
        ["pinn"] = "CashReserves",
        ["control"] = "Retirement",
        ["households"] = "Aiyagari",
    };

    public static int Run(string[] arguments) => ToolHost.Run(_ => Define(), arguments);

    private static RootCommand Define()
    {
        Argument<string> kind = new("KIND") { Description = $"One of: {string.Join(", ", Starters.Keys)}." };
        Argument<string> file = new("FILE")
        {
            Description = "The file to write.",
            DefaultValueFactory = _ => "MyModel.cs",
        };
        string help = ToolHost.Help(
            "Write a working model of one kind, to change into your own.",
            "ergodic-train new pinn Firm.cs");
        Command command = new("new", help) { kind, file };
        command.SetAction(given => Write(given.GetRequiredValue(kind), given.GetRequiredValue(file)));
        return [command];
    }

    private static void Write(string kind, string path)
    {
        if (!Starters.TryGetValue(kind, out string? example))
        {
            throw new InputException(
                $"There is no kind of model {Excerpt.Quote(kind)}.{Spelling.Suggestion(kind, Starters.Keys)} "
                + $"The kinds are: {string.Join(", ", Starters.Keys)}.");
        }
        if (!path.EndsWith(".cs", StringComparison.Ordinal)) path += ".cs";
        if (Path.Exists(path)) throw new InputException($"{path} exists already. Name another file.");

        Assembly tool = typeof(NewCommand).Assembly;
        using StreamReader reader = new(tool.GetManifestResourceStream($"{example}.cs")!);
        string text = reader.ReadToEnd().Replace($"{example}.cs", Path.GetFileName(path), StringComparison.Ordinal);

        // Packages that were made on this machine are in no feed, so the file says where they are.
        var metadata = tool.GetCustomAttributes<AssemblyMetadataAttribute>();
        string packages = metadata.Single(entry => entry.Key == "Packages").Value!;
        bool packed = File.Exists(Path.Combine(packages, $"Ergodic.{Export.BundleWriter.Version}.nupkg"));
        if (packed)
        {
            string source = $"#:property RestoreAdditionalProjectSources={packages}";
            text = text.Replace("#:property", $"{source}\n#:property", StringComparison.Ordinal);
        }
        File.WriteAllText(path, text);
        Console.WriteLine($"Wrote {path}. Solve it with: dotnet run {path}");
        if (!packed)
        {
            ToolHost.Warn(
                "It needs the package Ergodic. "
                + "Run `make pack`, then `dotnet nuget add source` on the folder that prints.");
        }
    }
}
