using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Ergodic.Runtime;
using Google.Protobuf;
using Onnx;

namespace Ergodic.Tests;

public sealed class BundleTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly string folder;

    public BundleTests() => folder = Folders.Copy(Repository.SolvedKrusell, scratch["bundle"]);

    public static TheoryData<string> Files =>
    [
        .. BundleFiles.Layout.Entries.Where(entry => File.Exists($"{Repository.SolvedKrusell}/{entry}")),
        BundleFiles.ManifestFile,
    ];

    [Theory, MemberData(nameof(Files))]
    public void Open_TruncatedOrMissingFile_IsRefusedByName(string name)
    {
        string path = Path.Combine(folder, name);
        File.WriteAllBytes(path, File.ReadAllBytes(path)[..^20]);
        Assert.Contains(name, Refusal());
        File.Delete(path);
        Assert.Contains(name, Refusal());
    }

    [Fact]
    public void Open_EditedManifest_IsRefusedByName()
    {
        EditManifest(manifest => manifest["parameters"]["rho"] = 0.05);
        Assert.Contains("manifest.json is truncated or altered", Refusal());
    }

    [Fact]
    public void Open_ReplacedGraphWithItsHash_IsNotCertified()
    {
        byte[] original = File.ReadAllBytes(Path.Combine(folder, "policy.onnx"));
        byte[] policy = Shifted(original, BundleFiles.Read(folder).Manifest);
        File.WriteAllBytes(Path.Combine(folder, "policy.onnx"), policy);
        EditManifest(manifest => manifest["files"]["policy.onnx"] = Convert.ToHexStringLower(SHA256.HashData(policy)));
        Assert.Contains("graphs_replaced", Assert.Throws<SolutionException>(() => Bundle.Open(folder)).Message);
    }

    [Fact]
    public void Open_ReformattedManifest_IsAccepted()
    {
        EditManifest(_ => { });
        using Bundle bundle = Bundle.Open(folder);
        Assert.Equal(0.04, bundle.Parameters["rho"].Value);
    }

    [Fact]
    public void Open_NewerFormat_SaysToUpgrade()
    {
        EditManifest(manifest => manifest["format"] = 3);
        Assert.Contains("has format 3, and this release reads up to format 2", Refusal());
    }

    [Fact]
    public void Verify_GivesTheStoredCertificate_AndPassesOnNewStates()
    {
        using Bundle bundle = Bundle.Open(folder);
        foreach ((Check stored, Check measured) in bundle.Certificate.Checks.Zip(bundle.Verify().Checks))
            Assert.Equal(stored.Value, measured.Value, 1e-9);
        Certificate fresh = bundle.Verify(seed: 5);
        Assert.True(fresh.Certified, fresh.Failures);
        Assert.NotEqual(bundle.Certificate.Checks[0].Value, fresh.Checks[0].Value);
    }

    [Theory]
    [InlineData("consumption_simulated", "policy.onnx", "value.onnx", "volatility.onnx", "step.onnx", "residual.onnx")]
    [InlineData("graphs_agree", "policy.onnx")]
    [InlineData("graphs_agree", "value.onnx")]
    [InlineData("graphs_agree", "step.onnx")]
    public void Verify_WrongPolicy_Fails(string check, params string[] graphs)
    {
        (Manifest manifest, _, Dictionary<string, byte[]> files, _) = BundleFiles.Read(folder);
        foreach (string graph in graphs) files[graph] = Shifted(files[graph], manifest);
        using Bundle wrong = new(manifest, files);
        Certificate certificate = wrong.Verify();
        Assert.False(certificate.Checks.Single(line => line.Name == check).Passed);

        foreach ((string name, byte[] content) in BundleFiles.Seal(manifest, certificate, files))
            File.WriteAllBytes(Path.Combine(folder, name), content);
        Assert.Contains(check, Assert.Throws<SolutionException>(() => Bundle.Open(folder)).Message);
        using Bundle allowed = Bundle.Open(folder, allowUncertified: true);
        Assert.False(allowed.Certificate.Certified);
    }

    public void Dispose() => scratch.Dispose();

    // Adds to the networks' output biases, which raises consumption by 0.1%.
    private static byte[] Shifted(byte[] graph, Manifest manifest)
    {
        ModelProto model = ModelProto.Parser.ParseFrom(graph);
        int stateCount = manifest.Agents.Types * manifest.Agents.Grid.Length;
        foreach (TensorProto bias in model.Graph.Initializer.Where(x => x.Dims.SequenceEqual([stateCount])))
        {
            double[] shifted = [.. MemoryMarshal.Cast<byte, double>(bias.RawData.Span).ToArray().Select(x => x + 0.05)];
            bias.RawData = ByteString.CopyFrom(MemoryMarshal.AsBytes<double>(shifted));
        }
        return model.ToByteArray();
    }

    private string Refusal() => Assert.Throws<InputException>(() => Bundle.Open(folder)).Message;

    private void EditManifest(Action<JsonNode> edit)
    {
        string path = Path.Combine(folder, BundleFiles.ManifestFile);
        JsonNode manifest = JsonNode.Parse(File.ReadAllText(path));
        edit(manifest);
        File.WriteAllText(path, manifest.ToJsonString());
    }
}
