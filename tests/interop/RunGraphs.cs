// Runs every graph of some bundles on three samples. The first run stores the outputs, and later ones compare with
// them. Its arguments are the version of ONNX Runtime to expect, the file of outputs, and the bundles. See runtimes.sh.
#:package Microsoft.ML.OnnxRuntime@1.32.0
#:property PublishAot=false
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

const int Batch = 3;
const double Tolerance = 1e-10;
(string version, string store, string[] bundles) = (args[0], args[1], args[2..]);
OrtEnv.Instance().DisableTelemetryEvents();
List<string> faults = OrtEnv.Instance().GetVersionString() == version ? [] : ["Another version was loaded."];

Dictionary<string, double[]> outputs = [];
string[] graphs = [.. bundles.SelectMany(bundle => Directory.GetFiles(bundle, "*.onnx"))];
foreach (string path in graphs)
{
    JsonNode manifest = JsonNode.Parse(File.ReadAllText(Path.Combine(Path.GetDirectoryName(path)!, "manifest.json")))!;
    try
    {
        using InferenceSession session = new(path);
        using var results = session.Run([.. session.InputNames.Select(name => Input(manifest, name))]);
        foreach (NamedOnnxValue result in results)
            outputs[$"{path}, {result.Name}"] = [.. result.AsEnumerable<double>()];
    }
    catch (OnnxRuntimeException problem)
    {
        faults.Add($"{path}: {problem.Message}");
    }
}

JsonSerializerOptions json = new() { NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals };
if (!File.Exists(store)) File.WriteAllText(store, JsonSerializer.Serialize(outputs, json));
var expected = JsonSerializer.Deserialize<Dictionary<string, double[]>>(File.ReadAllText(store), json)!;
double largest = 0;
foreach ((string name, double[] values) in outputs)
{
    double gap = values.Zip(expected[name], (a, b) => a.Equals(b) ? 0 : Math.Abs(a - b) / (1 + Math.Abs(b)))
        .Aggregate(0.0, Math.Max);
    largest = Math.Max(largest, gap);
    if (!(gap <= Tolerance)) faults.Add($"{name} differs by {gap:0.0e0}.");
}

faults.ForEach(Console.Error.WriteLine);
Console.WriteLine(
    $"ONNX Runtime {version}: {graphs.Length} graphs, {faults.Count} faults, largest gap {largest:0.0e0}.");
return faults.Count == 0 && graphs.Length > 0 ? 0 : 1;

// A state is at its default. Shocks, draws and all else differ by entry and by sample, between 0.2 and 0.8.
static NamedOnnxValue Input(JsonNode manifest, string name)
{
    int[] shape = [.. manifest["variables"]![name]!["shape"]!.AsArray().GetValues<int>()];
    int size = shape.Aggregate(1, (product, length) => product * length);
    double[]? usual = (name == "dt" ? manifest["step"] : manifest["default_state"]![name]) switch
    {
        JsonArray array => [.. array.GetValues<double>()],
        JsonNode number => [(double)number],
        null => null,
    };
    double[] values = [.. Enumerable.Range(0, Batch * size).Select(i => usual?[i % size] ?? 0.5 + 0.3 * Math.Sin(i))];
    return NamedOnnxValue.CreateFromTensor(name, new DenseTensor<double>(values, [Batch, .. shape]));
}
