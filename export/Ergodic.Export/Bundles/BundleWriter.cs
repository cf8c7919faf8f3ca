using System.Reflection;
using Ergodic.Runtime;
using Google.Protobuf;
using Microsoft.ML.OnnxRuntime;
using Onnx;
using TorchSharp;

namespace Ergodic.Export;

/// <summary>A bundle that is traced, measured and ready to be written.</summary>
internal sealed record SealedBundle(
    Manifest Manifest, Certificate Certificate, IReadOnlyDictionary<string, byte[]> Files);

/// <summary>Traces a solution to ONNX, and has the runtime measure the traced graphs.</summary>
internal static class BundleWriter
{
    public static readonly string Version = typeof(BundleWriter).Assembly
        .GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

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

    /// <summary>Refuses names that would clash in a graph or a table. It needs no trained weights.</summary>
    public static void CheckNames(Solution solution, Provenance provenance) => Describe(solution, provenance);

    private static Manifest Describe(Solution solution, Provenance provenance)
    {
        Dictionary<string, Numbers> parameters = provenance.Parameters.ToDictionary(
            given => given.Key,
            given => solution.Estimates.TryGetValue(given.Key, out double estimate) ? new(estimate) : given.Value);
        Dictionary<string, string> versions = new()
        {
            ["ergodic"] = Version,
            ["torchsharp"] = typeof(torch).Assembly.GetName().Version!.ToString(3),
            ["onnxruntime"] = OrtEnv.Instance().GetVersionString(),
        };
        Dictionary<string, Variable> variables = solution.Graphs
            .SelectMany(graph => graph.Inputs.Concat(graph.Outputs))
            .DistinctBy(port => port.Name)
            .ToDictionary(
                port => port.Name,
                port => new Variable(port.Value.Shape, port.Unit, port.Description, port.Levels));

        Manifest manifest = new(
            solution,
            provenance.Model,
            provenance.Description,
            parameters,
            provenance.Seed,
            provenance.Preset,
            versions,
            variables);
        RequireDistinctColumns(solution, manifest);
        foreach (GraphDefinition graph in solution.Graphs) RequireDistinctPorts(graph);
        return manifest;
    }

    // The three tables are those of an evaluation, of a simulation's aggregates, and of its panel.
    private static void RequireDistinctColumns(Solution solution, Manifest manifest)
    {
        const string Economy = DatasetIndex.EconomyColumn, Time = DatasetIndex.TimeColumn;
        GraphDefinition[] points = [.. solution.Graphs.Where(graph => BundleFiles.PointGraphs.Contains(graph.File))];
        IEnumerable<Port> pointPorts = points[0].Inputs.Concat(points.SelectMany(graph => graph.Outputs));
        RequireDistinct([.. pointPorts.SelectMany(port => manifest.Columns(port.Name))]);
        RequireDistinct([Economy, Time, .. solution.Observables.SelectMany(manifest.Columns)]);
        if (solution.Agents is { } agents)
            RequireDistinct([Economy, DatasetIndex.AgentColumn, Time, .. agents.Columns()]);
    }

    private static void RequireDistinctPorts(GraphDefinition graph)
    {
        var namesakes = graph.Inputs.Concat(graph.Outputs).GroupBy(port => port.Name);
        if (namesakes.FirstOrDefault(group => group.Count() > 1) is not { } clash) return;
        throw new InputException(
            $"{graph.File} would have two variables named {clash.Key}: "
            + $"{string.Join(", and ", clash.Select(port => Excerpt.Quote(port.Description)))}. Rename the model's.");
    }

    private static void RequireDistinct(string[] columns)
    {
        var namesakes = columns.GroupBy(name => name, StringComparer.OrdinalIgnoreCase);
        if (namesakes.FirstOrDefault(group => group.Count() > 1) is not { } clash) return;
        throw new InputException(clash.Distinct().Count() == 1
            ? $"Two columns of one table would be named {clash.Key}. Simulations keep economy, agent and t for their "
                + "own columns, and a model's names must differ from each other. Rename the model's."
            : $"The model's columns {string.Join(" and ", clash)} would share a table, where SQL engines cannot tell "
                + "them apart. Rename one.");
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
        Note("inputs", VariablesOf(graph.Inputs));
        Note("outputs", VariablesOf(graph.Outputs));
        return model.ToByteArray();

        string VariablesOf(IEnumerable<Port> ports) =>
            Json.Write(ports.ToDictionary(port => port.Name, port => manifest.Variables[port.Name]));

        void Note(string key, string value) =>
            model.MetadataProps.Add(new StringStringEntryProto { Key = "ergodic." + key, Value = value });
    }

    private static Dictionary<string, Numbers> Results(Bundle bundle, Solution solution)
    {
        Dictionary<string, Numbers> results = [];
        foreach ((string name, double[] values) in bundle.AtDefaultState(solution.Results))
            Add(name, new(values, isArray: bundle.Manifest.Variables[name].Shape.Length > 0));
        foreach ((string name, double value) in solution.Measured) Add(name, new(value));
        return results;

        void Add(string name, Numbers value)
        {
            if (!value.Entries.All(double.IsFinite))
            {
                throw new SolutionException(solution.Diagnosis
                    ?? $"The exported {name} is not a number. Try another --seed, or parameters nearer the defaults.");
            }
            results.Add(name, value);
        }
    }
}
