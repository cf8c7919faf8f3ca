using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The commands that look into a bundle.</summary>
internal static class BundleCommands
{
    public static Command Info()
    {
        Command command = new("info", ToolHost.Help(
            "Show a bundle's parameters, results, variables, trained domain and certificate.",
            "ergodic info out/krusell"))
        {
            BundleOptions.Folder,
        };
        command.SetAction(given =>
        {
            string folder = given.GetRequiredValue(BundleOptions.Folder);
            using Bundle bundle = Bundle.Open(folder, allowUncertified: true, Device.Cpu);
            PrintInfo(bundle);
        });
        return command;
    }

    public static Command Verify()
    {
        Option<long?> seed = ToolHost.Number<long>(
            "--seed", "N", "Which states to measure at. Default: 0, those of the stored certificate.");
        Command command = new("verify", ToolHost.Help(
            "Check a bundle's hashes, and measure its certificate again.",
            "ergodic verify out/krusell --seed 1"))
        {
            BundleOptions.Folder, seed, BundleOptions.Device,
        };
        command.SetAction(given =>
        {
            string folder = given.GetRequiredValue(BundleOptions.Folder);
            using Bundle bundle = Bundle.Open(folder, allowUncertified: true, BundleOptions.ChooseDevice(given));
            Certificate certificate = bundle.Verify(given.GetValue(seed) ?? 0);
            TextTable.Print(certificate);
            TellOfNewerChecks(bundle);
            if (!certificate.Certified)
                throw new SolutionException($"{folder} fails its certificate: {certificate.Failures}. Train it again.");
        });
        return command;
    }

    public static Command Eval()
    {
        Argument<string> points = new("POINTS.csv")
        {
            Description = "One row a point. Inputs left out take the default state.",
        };
        Option<string[]> label = new("--label")
        {
            Description = "A column of numbers to pass through, as those of text are. May be repeated.",
            HelpName = "NAME",
        };
        Command command = new("eval", ToolHost.Help(
            "Print policies, values, prices and volatilities at some points, as CSV.",
            "ergodic eval out/krusell points.csv > policy.csv"))
        {
            BundleOptions.Folder, points, label, StartOptions.File, StartOptions.Date, StartOptions.Economy,
            BundleOptions.AllowUncertified, BundleOptions.Device,
        };
        command.SetAction(given =>
        {
            using Bundle bundle = BundleOptions.Open(given);
            PointsFile file = PointsFile.Read(given.GetRequiredValue(points), bundle, given.GetValue(label) ?? []);
            Evaluation evaluation = bundle.Evaluate(file.Points, StartOptions.Read(given, bundle));
            using (StreamWriter output = new(Console.OpenStandardOutput()))
                evaluation.Table.WriteCsv(output, file.Labels);
            ToolHost.Warn(evaluation.Warnings);
        });
        return command;
    }

    private static void PrintInfo(Bundle bundle)
    {
        Manifest manifest = bundle.Manifest;
        Console.WriteLine($"{manifest.Model}: {manifest.Description}");
        Console.WriteLine(
            $"format {manifest.Format}, preset {manifest.Preset}, seed {manifest.Seed}, hash {bundle.Hash}");
        TextTable.Section("parameters", manifest.Parameters.Select(x => new[] { x.Key, x.Value.ToString() }));
        TextTable.Section("results", manifest.Results.Select(x => new[] { x.Key, x.Value.ToString() }));
        TextTable.Section("inputs of eval", Variables(bundle.PointGraphs.SelectMany(graph => graph.Inputs)));
        TextTable.Section("outputs of eval", Variables(bundle.PointGraphs.SelectMany(graph => graph.Outputs)));
        TextTable.Section("aggregates of simulate", Variables(manifest.Observables));
        TextTable.Section("trained domain", DomainRows(manifest));
        Console.WriteLine();
        TextTable.Print(bundle.Certificate);
        TellOfNewerChecks(bundle);

        IEnumerable<string[]> Variables(IEnumerable<string> names) =>
            names.Distinct().Select(name => VariableRow(name, manifest.Variables[name]));
    }

    private static void TellOfNewerChecks(Bundle bundle)
    {
        if (NewerChecks.Notice(bundle.Manifest) is { } notice) ToolHost.Warn(notice);
    }

    private static string[] VariableRow(string name, Variable variable)
    {
        string label = variable.Shape.Length == 0 ? name : $"{name}[{string.Join(", ", variable.Shape)}]";
        return [label, variable.Unit, variable.Description];
    }

    private static IEnumerable<string[]> DomainRows(Manifest manifest)
    {
        foreach ((string name, var bounds) in manifest.Domain)
        {
            foreach ((int i, string column) in manifest.Columns(name).Index())
                yield return [column, $"{bounds.Low.Entries[i]:G4} to {bounds.High.Entries[i]:G4}"];
        }
    }
}
