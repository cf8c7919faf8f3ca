using System.Collections.Concurrent;
using Microsoft.ML.OnnxRuntime;

namespace Ergodic.Runtime;

/// <summary>One loaded ONNX graph. Any number of threads may run it, each through a <see cref="GraphRun"/>.</summary>
internal sealed class Graph : IDisposable
{
    private const int MostSessions = 32;

    private readonly byte[] model;
    private readonly InferenceSession first;

    // Threads that share a session contend for its reference counts, which slows a small batch by half.
    private readonly ConcurrentDictionary<int, Lazy<InferenceSession>> others = [];

    /// <summary>It runs on the CPU unless a choice of device is given.</summary>
    public Graph(string name, byte[] model, DeviceChoice? device = null)
    {
        OrtEnv.Instance().DisableTelemetryEvents();
        this.model = model;
        InferenceSession? onGpu = device?.TryOnGpu(model);
        OnGpu = onGpu is not null;
        try
        {
            first = onGpu ?? OnCpu();
        }
        catch (OnnxRuntimeException problem)
        {
            throw new InputException($"{name} is not a graph that ONNX Runtime can load. {problem.Message}", problem);
        }
    }

    public bool OnGpu { get; }

    /// <summary>The session of the calling worker.</summary>
    public InferenceSession Session
    {
        get
        {
            int slot = Workers.Number % MostSessions;
            return OnGpu || slot == 0 ? first : others.GetOrAdd(slot, _ => new(OnCpu)).Value;
        }
    }

    public IReadOnlyList<string> Inputs => first.InputNames;

    public IReadOnlyList<string> Outputs => first.OutputNames;

    /// <summary>Callers spread economies over the cores, which scales better than splitting small operators.</summary>
    public static SessionOptions Options() =>
        new() { IntraOpNumThreads = 1, LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL };

    public void Dispose()
    {
        foreach (Lazy<InferenceSession> session in others.Values.Where(x => x.IsValueCreated))
            session.Value.Dispose();
        first.Dispose();
    }

    private InferenceSession OnCpu()
    {
        using SessionOptions options = Options();
        return new(model, options);
    }
}
