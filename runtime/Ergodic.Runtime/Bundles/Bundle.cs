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
public sealed class Bundle : IDisposable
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

    internal IEnumerable<Graph> PointGraphs => BundleFiles.PointGraphs.Where(graphs.ContainsKey).Select(name => this[name]);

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
        (Manifest manifest, Certificate certificate, Dictionary<string, byte[]> files, string hash) = BundleFiles.Read(folder);
        return certificate.Certified || allowUncertified
            ? new(manifest, files, device) { Certificate = certificate, Hash = hash }
            : throw new SolutionException(
                $"{folder} is not certified: {certificate.Failures}. "
                + "Train it again, or pass --allow-uncertified to use it as it is.");
    }

    /// <summary>Policies, values, prices and volatilities at some points.</summary>
    /// <param name="points">One row a point. Inputs left out take the default state.</param>
    /// <param name="start">The agents' distribution, as a weighted sample: their state columns and <c>mass</c>.</param>
    public Evaluation Evaluate(Table points, Table? start = null) => Evaluator.Evaluate(this, points, new Start(this, start));

    /// <summary>Simulates economies and their agents to Parquet files, and computes their moments.</summary>
    /// <param name="folder">Where to write. An earlier simulation there is replaced only once this one is whole.</param>
    /// <param name="settings">What to simulate.</param>
    /// <param name="progress">Hears the share that is done, from any thread.</param>
    /// <param name="cancellation">Stops the run and leaves the folder as it was.</param>
    public Dataset Simulate(
        string folder, SimulationSettings? settings = null,
        IProgress<double>? progress = null, CancellationToken cancellation = default) =>
        Simulator.Run(this, folder, settings ?? new(), progress, cancellation);

    /// <summary>How a Brownian shock at t = 0 propagates to every observable.</summary>
    /// <param name="settings">Which shock, and along which paths.</param>
    /// <param name="progress">Hears the share that is done, from any thread.</param>
    /// <param name="cancellation">Stops the run.</param>
    public ImpulseResponse Respond(
        ResponseSettings? settings = null, IProgress<double>? progress = null, CancellationToken cancellation = default) =>
        Responder.Run(this, settings ?? new(), progress, cancellation);

    /// <summary>
    /// Measures the graphs again. Seed 0 gives the states of the stored certificate, and any other gives new ones.
    /// </summary>
    public Certificate Verify(long seed = 0) => Certifier.Measure(this, seed);

    /// <summary>
    /// Estimates the parameters that the bundle was solved over a range of, by the simulated method of moments.
    /// </summary>
    /// <param name="settings">The data or the targets, and how to simulate.</param>
    /// <param name="cancellation">Stops the run.</param>
    public Estimation Estimate(EstimationSettings settings, CancellationToken cancellation = default) =>
        Estimator.Run(this, settings, cancellation);

    /// <summary>Outputs of the step or residual graph at the default state, with any values put in.</summary>
    internal Dictionary<string, double[]> AtDefaultState(
        IEnumerable<string> outputs, IReadOnlyDictionary<string, double>? values = null)
    {
        using Economies economy = new(this, 1);
        using GraphRun residual = new(this[BundleFiles.Residual], 1);
        Start start = new(this, values: values);
        foreach (GraphRun run in new[] { economy.Step, residual }) run.Fill(start.State);
        economy.Draw(0, null);
        economy.Evaluate(Manifest.Step);
        residual.Run();
        return outputs.ToDictionary(name => name, name => (economy.Step.Has(name) ? economy.Step : residual)[name].ToArray());
    }

    /// <summary>Frees the graphs.</summary>
    public void Dispose()
    {
        foreach (Lazy<Graph> graph in graphs.Values.Where(graph => graph.IsValueCreated)) graph.Value.Dispose();
    }
}
