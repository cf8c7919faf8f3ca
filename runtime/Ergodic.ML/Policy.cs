using System.Runtime.InteropServices;
using Ergodic.Runtime;
using Google.Protobuf;
using Onnx;

namespace Ergodic.ML;

/// <summary>One column of a graph's input or output: a scalar, or an entry of a vector or matrix.</summary>
internal sealed record PolicyColumn(string Name, string Port, int Entry, Variable Variable);

/// <summary>The graphs of a bundle that give some outputs, specialised to the inputs that vary.</summary>
internal sealed class Policy : IDisposable
{
    /// <summary>Enough rows to hide the cost of a call, and few enough to stay in cache.</summary>
    public const int BatchSize = 256;

    private readonly Dictionary<string, double[]> defaults;
    private readonly Graph[] graphs;

    public Policy(string folder, IEnumerable<string> inputs, IEnumerable<string> outputs, bool allowUncertified)
    {
        using Bundle bundle = Bundle.Open(folder, allowUncertified, Device.Cpu);
        Manifest manifest = bundle.Manifest;
        defaults = new Start(bundle).State;
        IEnumerable<string> files = BundleFiles.PointGraphs.Where(manifest.Files.ContainsKey);
        ModelProto[] models = [.. files.Select(Load)];
        Inputs = Choose(manifest, "input", inputs, models.SelectMany(model => model.Graph.Input));
        Outputs = Choose(manifest, "output", outputs, models.SelectMany(model => model.Graph.Output));
        var needed = Outputs.Select(SourceOf).Distinct<ModelProto>(ReferenceEqualityComparer.Instance);
        graphs = [.. needed.Select(model => new Graph(model.Graph.Name, Specialise(model)))];

        ModelProto Load(string file) => ModelProto.Parser.ParseFrom(File.ReadAllBytes(Path.Combine(folder, file)));

        ModelProto SourceOf(PolicyColumn output) =>
            models.First(model => model.Graph.Output.Any(port => port.Name == output.Port));
    }

    public PolicyColumn[] Inputs { get; }

    public PolicyColumn[] Outputs { get; }

    /// <summary>Buffers for one cursor, at the default state, of the graphs that give these outputs.</summary>
    public GraphRun[] Bind(IEnumerable<PolicyColumn> outputs)
    {
        GraphRun[] runs = [.. graphs.Where(graph => outputs.Any(output => graph.Outputs.Contains(output.Port)))
            .Select(graph => new GraphRun(graph, BatchSize))];
        foreach (GraphRun run in runs) run.Fill(defaults);
        return runs;
    }

    public void Dispose()
    {
        foreach (Graph graph in graphs) graph.Dispose();
    }

    private static PolicyColumn[] Choose(
        Manifest manifest, string role, IEnumerable<string> names, IEnumerable<ValueInfoProto> ports)
    {
        Dictionary<string, PolicyColumn> known = ports.Select(port => port.Name).Distinct()
            .Where(port => port != Ports.Distribution)
            .SelectMany(port => manifest.Columns(port)
                .Select((name, entry) => new PolicyColumn(name, port, entry, manifest.Variables[port])))
            .ToDictionary(column => column.Name);
        string choices = $"The {role}s of {manifest.Model} are: {Excerpt.List(known.Keys)}.";
        PolicyColumn[] chosen = [.. names.Distinct().Select(Find)];
        return chosen.Length > 0 ? chosen : throw new InputException($"Name at least one {role}. {choices}");

        PolicyColumn Find(string name) => known.GetValueOrDefault(name) ?? throw new InputException(
            $"There is no {role} {Excerpt.Quote(name)}.{Spelling.Suggestion(name, known.Keys)} {choices}");
    }

    // A graph with a distribution solves the whole economy again for each row. Once the inputs that never vary are
    // constants, ONNX Runtime folds that work away as it loads the graph, and leaves only what depends on the row.
    private byte[] Specialise(ModelProto model)
    {
        foreach (ValueInfoProto port in model.Graph.Input.ToArray())
        {
            var shape = port.Type.TensorType.Shape.Dim;
            shape[0].DimValue = BatchSize;
            if (Inputs.Any(input => input.Port == port.Name)) continue;
            double[] values = [.. Enumerable.Repeat(defaults[port.Name], BatchSize).SelectMany(row => row)];
            model.Graph.Input.Remove(port);
            model.Graph.Initializer.Add(new TensorProto
            {
                Name = port.Name,
                DataType = (int)TensorProto.Types.DataType.Double,
                Dims = { shape.Select(length => length.DimValue) },
                RawData = ByteString.CopyFrom(MemoryMarshal.AsBytes(values.AsSpan())),
            });
        }
        return model.ToByteArray();
    }
}
