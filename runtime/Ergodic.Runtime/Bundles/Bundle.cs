namespace Ergodic.Runtime;

/// <summary>
/// A solved model: its networks, its law of motion and its certificate. One bundle serves any number of threads.
/// </summary>
/// <example>
/// <code>
/// using Bundle bundle = Bundle.Open("out/model");
/// Table policy = bundle.Evaluate(new Table(("x", [0, 5, 10]))).Table;
/// Dataset data = bundle.Simulate("out/panel", new() { Economies = 8, Agents = 10_000, Years = 50 });
/// </code>
/// </example>
public sealed partial class Bundle : IDisposable
{
    private readonly Dictionary<string, Lazy<Graph>> graphs;

    internal Bundle(Manifest manifest, IReadOnlyDictionary<string, byte[]> files, DeviceChoice? device = null)
    {
        Manifest = manifest;
        graphs = files.Where(file => Path.GetExtension(file.Key) == ".onnx")
            .ToDictionary(file => file.Key, file => new Lazy<Graph>(() => new(file.Key, file.Value, device)));
    }

    /// <summary>The model's name.</summary>
    public string Model => Manifest.Model;

    /// <summary>The parameters that it was solved at.</summary>
    public IReadOnlyDictionary<string, Numbers> Parameters => Manifest.Parameters;

    /// <summary>Headline numbers, computed from the exported graphs.</summary>
    public IReadOnlyDictionary<string, Numbers> Results => Manifest.Results;

    /// <summary>The certificate issued at export. <see cref="Verify"/> measures a new one.</summary>
    public Certificate Certificate { get; private init; } = new([]);

    /// <summary>The SHA-256 of the manifest, which identifies the whole bundle. Simulations record it.</summary>
    public string Hash { get; private init; } = "";

    internal Manifest Manifest { get; }

    internal IEnumerable<Graph> PointGraphs =>
        BundleFiles.PointGraphs.Where(graphs.ContainsKey).Select(name => this[name]);

    internal Graph this[string file] => graphs[file].Value;

    internal bool Has(string file) => graphs.ContainsKey(file);

    /// <summary>Opens the bundle in a folder.</summary>
    /// <param name="folder">The folder that holds manifest.json.</param>
    /// <param name="allowUncertified">Accept a solution that failed its certificate.</param>
    /// <param name="device">Where to run the graphs.</param>
    /// <exception cref="InputException">
    /// A file is missing, truncated or altered, or the format is newer than this release.
    /// </exception>
    /// <exception cref="SolutionException">The bundle is not certified.</exception>
    public static Bundle Open(string folder, bool allowUncertified = false, Device device = Device.Auto) =>
        Open(folder, allowUncertified, new DeviceChoice(device));

    internal static Bundle Open(string folder, bool allowUncertified, DeviceChoice device)
    {
        var (manifest, certificate, files, hash) = BundleFiles.Read(folder);
        if (!certificate.Certified && !allowUncertified)
        {
            throw new SolutionException($"{folder} is not certified: {certificate.Failures}. "
                + "Train it again, or pass --allow-uncertified to use it as it is.");
        }
        return new(manifest, files, device) { Certificate = certificate, Hash = hash };
    }

    /// <summary>Frees the graphs.</summary>
    public void Dispose()
    {
        foreach (Lazy<Graph> graph in graphs.Values.Where(graph => graph.IsValueCreated)) graph.Value.Dispose();
    }
}
