// Evaluates any bundle's policy, value and volatility with ONNX Runtime alone, and prints CSV as `ergodic eval` does.
//     dotnet run examples/apps/Policy.cs -- data/solved/krusell x=5 employed=0
#:package Microsoft.ML.OnnxRuntime@1.32.0
#:property ManagePackageVersionsCentrally=false
#:property PublishAot=false
using System.Globalization;
using System.Text.Json.Nodes;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
if (args is not [string folder, .. string[] assignments] || !File.Exists(Path.Combine(folder, "manifest.json")))
    return Refuse("Give a bundle's folder, then any inputs as NAME=VALUE.");
if (!(bool)Read("certificate.json")["certified"]!) return Refuse($"{folder} is not certified.");
JsonNode manifest = Read("manifest.json");
OrtEnv.Instance().DisableTelemetryEvents();

// Each variable is a flat array, by rows.
Dictionary<string, double[]> values = manifest["default_state"]!.AsObject().ToDictionary(
    x => x.Key, x => x.Value is JsonArray array ? array.GetValues<double>().ToArray() : [(double)x.Value!]);
var inputs = values.Keys.SelectMany(Entries).ToDictionary(entry => entry.Column);
Dictionary<string, double> given = [];
foreach (string text in assignments)
{
    if (text.Split('=') is not [string column, string number] || !inputs.ContainsKey(column)
        || !double.TryParse(number, NumberStyles.Float, null, out double value))
    {
        string known = string.Join(", ", values.Keys);
        return Refuse($"{text}: write NAME=NUMBER. The inputs are {known}; an entry is NAME_1.");
    }
    given[column] = value;
}

// With ranged parameters, default.onnx gives the default state that goes with them.
PutGiven();
Run("default.onnx");
PutGiven();
string[] names = [.. Run("policy.onnx"), .. Run("value.onnx"), .. Run("volatility.onnx")];
var row = names.Distinct().Where(name => name != "distribution").SelectMany(Entries).ToArray();
Console.WriteLine(string.Join(',', row.Select(entry => entry.Column)));
Console.WriteLine(string.Join(',', row.Select(entry => values[entry.Name][entry.Index])));
return 0;

// Runs a graph, if the bundle has it, on a batch of one. Returns the names of its inputs and outputs.
string[] Run(string file)
{
    if (manifest["files"]![file] is null) return [];
    using InferenceSession graph = new(Path.Combine(folder, file));
    using var outputs = graph.Run([.. graph.InputNames.Select(name =>
        NamedOnnxValue.CreateFromTensor(name, new DenseTensor<double>(values[name], [1, .. Shape(name)])))]);
    foreach (NamedOnnxValue output in outputs) values[output.Name] = [.. output.AsEnumerable<double>()];
    return [.. graph.InputNames, .. graph.OutputNames];
}

void PutGiven()
{
    foreach ((string column, double value) in given) values[inputs[column].Name][inputs[column].Index] = value;
}

// A variable's entries, under their names in tables: name, name_1 or name_1_2.
IEnumerable<(string Column, string Name, int Index)> Entries(string name)
{
    IEnumerable<string> columns = [name];
    foreach (int length in Shape(name))
        columns = columns.SelectMany(prefix => Enumerable.Range(1, length).Select(i => $"{prefix}_{i}"));
    return columns.Select((column, index) => (column, name, index));
}

IEnumerable<int> Shape(string name) => manifest["variables"]![name]!["shape"]!.AsArray().GetValues<int>();

JsonNode Read(string file) => JsonNode.Parse(File.ReadAllText(Path.Combine(folder, file)))!;

static int Refuse(string message)
{
    Console.Error.WriteLine(message);
    return 2;
}
