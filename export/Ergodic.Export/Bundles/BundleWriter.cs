using System.Reflection;
using Ergodic.Runtime;
using Google.Protobuf;
using Microsoft.ML.OnnxRuntime;
using Onnx;
using TorchSharp;

namespace Ergodic.Export;

/// <summary>A bundle that is traced, measured and ready to be written.</summary>
internal sealed record SealedBundle(Manifest Manifest, Certificate Certificate, IReadOnlyDictionary<string, byte[]> Files);

/// <summary>Traces a solution to ONNX, and has the runtime measure the traced graphs.</summary>
internal static class BundleWriter
{
    public static readonly string Version =
        typeof(BundleWriter).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    /// <summary>The log is the content of training.parquet.</summary>
    public static SealedBundle Seal(Solution solution, Provenance provenance, byte[] log)
    {
        using Bundle bundle = Draft(solution, provenance, out Dictionary<string, byte[]> files);
        files[BundleFiles.Training] = log;
        foreach ((string name, byte[] content) in solution.Files) files[name] = content;
        Certificate certificate = bundle.Verify();
        return new(bundle.Manifest, certificate, BundleFiles.Seal(bundle.Manifest, certificate, files));
    }

    /// <summary>The traced graphs with their results, in memory and not yet certified.</summary>
    public static Bundle Draft(Solution solution, Provenance provenance, out Dictionary<string, byte[]> files)
    {
        Manifest manifest = Describe(solution, provenance);
        files = solution.Graphs.ToDictionary(graph => graph.File, graph => Trace(graph, solution, manifest));

        // Always the CPU: ONNX Runtime and libtorch want different versions of CUDA, so one process cannot serve both.
        using Bundle bare = new(manifest, files);
        return new(manifest with { Results = Results(bare, solution) }, files);
    }

    private static Manifest Describe(Solution solution, Provenance provenance)
    {
        Manifest manifest = new()
        {
            Model = provenance.Model,
            Description = provenance.Description,
            Parameters = provenance.Parameters.ToDictionary(
                x => x.Key, x => solution.Estimates.TryGetValue(x.Key, out double estimate) ? new(estimate) : x.Value),
            Seed = provenance.Seed,
            Preset = provenance.Preset,
            Versions = new Dictionary<string, string>
            {
                ["ergodic"] = Version,
                ["torchsharp"] = typeof(torch).Assembly.GetName().Version!.ToString(3),
                ["onnxruntime"] = OrtEnv.Instance().GetVersionString(),
            },
            Variables = solution.Graphs.SelectMany(graph => graph.Inputs.Concat(graph.Outputs)).DistinctBy(port => port.Name)
                .ToDictionary(
                    port => port.Name, port => new Variable(port.Value.Shape, port.Unit, port.Description, port.Levels)),
            States = solution.States,
            Shocks = solution.Shocks,
            Observables = solution.Observables,
            Step = solution.Step,
            LongestStep = solution.LongestStep,
            Ranges = solution.Ranges,
            Horizon = solution.Horizon,
            Agents = solution.Agents,
            Individuals = solution.Individuals,
            Moments = solution.Moments,
            Domain = solution.Domain,
            Checks = solution.Checks,
            DefaultState = solution.DefaultState,
        };

        GraphDefinition[] points = [.. solution.Graphs.Where(graph => BundleFiles.PointGraphs.Contains(graph.File))];
        IEnumerable<Port> pointPorts = points[0].Inputs.Concat(points.SelectMany(graph => graph.Outputs));
        RequireDistinct([.. pointPorts.SelectMany(port => manifest.Columns(port.Name))]);
        RequireDistinct([DatasetIndex.EconomyColumn, DatasetIndex.TimeColumn, .. solution.Observables.SelectMany(manifest.Columns)]);
        if (solution.Agents is { } agents)
            RequireDistinct([DatasetIndex.EconomyColumn, DatasetIndex.AgentColumn, DatasetIndex.TimeColumn, .. agents.Columns()]);
        return manifest;
    }

    private static void RequireDistinct(string[] columns)
    {
        IEnumerable<IGrouping<string, string>> namesakes = columns.GroupBy(name => name, StringComparer.OrdinalIgnoreCase);
        if (namesakes.FirstOrDefault(group => group.Count() > 1) is { } clash)
        {
            throw new InputException($"The model's columns {string.Join(" and ", clash)} would share a table, "
                + "where SQL engines cannot tell them apart. Rename one.");
        }
    }

    private static byte[] Trace(GraphDefinition graph, Solution solution, Manifest manifest)
    {
        ModelProto model = OnnxTracer.Trace(
            Path.GetFileNameWithoutExtension(graph.File), [.. graph.Inputs.Select(port => port.Value)],
            [.. graph.Outputs.Select(port => (port.Name, port.Value))], solution.Weights);
        (model.ProducerName, model.ProducerVersion, model.DocString) = ("ergodic", Version, graph.Description);
        IEnumerable<ValueInfoProto> declarations = model.Graph.Input.Concat(model.Graph.Output);
        foreach ((ValueInfoProto declared, Port port) in declarations.Zip(graph.Inputs.Concat(graph.Outputs)))
            declared.DocString = port.Unit == "" ? port.Description : $"{port.Description} ({port.Unit})";
        Note("model", manifest.Model);
        Note("inputs", Json.Write(graph.Inputs.ToDictionary(port => port.Name, port => manifest.Variables[port.Name])));
        Note("outputs", Json.Write(graph.Outputs.ToDictionary(port => port.Name, port => manifest.Variables[port.Name])));
        return model.ToByteArray();

        void Note(string key, string value) =>
            model.MetadataProps.Add(new StringStringEntryProto { Key = "ergodic." + key, Value = value });
    }

    private static Dictionary<string, Numbers> Results(Bundle bundle, Solution solution) => bundle
        .AtDefaultState(solution.Results)
        .Select(x => (Name: x.Key, Value: new Numbers(x.Value, isArray: bundle.Manifest.Variables[x.Key].Shape.Length > 0)))
        .Concat(solution.Measured.Select(x => (x.Name, Value: new Numbers(x.Value))))
        .ToDictionary(x => x.Name, x => x.Value.Entries.All(double.IsFinite) ? x.Value : throw new SolutionException(
            solution.Diagnosis
            ?? $"The exported {x.Name} is not a number. Try another --seed, or parameters nearer the defaults."));
}
