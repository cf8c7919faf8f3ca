using Microsoft.ML.OnnxRuntime;

namespace Ergodic.Runtime;

/// <summary>A graph bound to buffers for one batch size: fill the inputs, run, read the outputs, and repeat.</summary>
internal sealed class GraphRun : IDisposable
{
    private readonly InferenceSession session;
    private readonly Dictionary<string, double[]> buffers = [];
    private readonly string[] inputNames, outputNames;
    private readonly OrtValue[] inputs, outputs;
    private readonly RunOptions options = new();

    // Running through this allocates nothing. A GPU cannot use it, since it would copy the inputs only once.
    private readonly OrtIoBinding? binding;

    public GraphRun(Graph graph, int batch) : this(graph.Session, batch, graph.OnGpu)
    {
    }

    public GraphRun(InferenceSession session, int batch, bool onGpu)
    {
        (this.session, Batch) = (session, batch);
        (inputNames, outputNames) = ([.. session.InputNames], [.. session.OutputNames]);
        inputs = [.. inputNames.Select(name => Bind(name, session.InputMetadata[name]))];
        outputs = [.. outputNames.Select(name => Bind(name, session.OutputMetadata[name]))];
        if (onGpu) return;
        binding = session.CreateIoBinding();
        foreach ((string name, OrtValue value) in inputNames.Zip(inputs)) binding.BindInput(name, value);
        foreach ((string name, OrtValue value) in outputNames.Zip(outputs)) binding.BindOutput(name, value);
    }

    public int Batch { get; }

    public IReadOnlyList<string> Inputs => inputNames;

    public IReadOnlyList<string> Outputs => outputNames;

    /// <summary>An input or output for the whole batch.</summary>
    public double[] this[string name] => buffers[name];

    /// <summary>An input or output for one sample.</summary>
    public Span<double> this[string name, int row]
    {
        get
        {
            double[] buffer = buffers[name];
            return buffer.AsSpan(buffer.Length / Batch * row, buffer.Length / Batch);
        }
    }

    public bool Has(string name) => buffers.ContainsKey(name);

    /// <summary>Gives every sample the same values, for those of them that are inputs.</summary>
    public void Fill(IReadOnlyDictionary<string, double[]> values)
    {
        for (int row = 0; row < Batch; row++) Fill(row, values);
    }

    /// <summary>The same for one sample.</summary>
    public void Fill(int row, IReadOnlyDictionary<string, double[]> values)
    {
        foreach (string name in inputNames.Where(values.ContainsKey)) values[name].CopyTo(this[name, row]);
    }

    public void Run()
    {
        VectorRegisters.Free();
        if (binding is null) session.Run(options, inputNames, inputs, outputNames, outputs);
        else session.RunWithBinding(options, binding);
    }

    public void Dispose()
    {
        binding?.Dispose();
        foreach (OrtValue value in inputs.Concat(outputs)) value.Dispose();
        options.Dispose();
    }

    private OrtValue Bind(string name, NodeMetadata metadata)
    {
        long[] shape = [Batch, .. metadata.Dimensions.Skip(1)];
        int size = (int)shape.Aggregate((product, length) => product * length);
        buffers[name] = GC.AllocateArray<double>(size, pinned: true);
        return OrtValue.CreateTensorValueFromMemory(buffers[name], shape);
    }
}
