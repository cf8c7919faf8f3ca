using System.Collections.Concurrent;
using Microsoft.ML.OnnxRuntime;

namespace Ergodic.Runtime;

/// <summary>Where graphs run, and where networks train.</summary>
public enum Device
{
    /// <summary>A CUDA GPU if this build can use one, and otherwise the CPU.</summary>
    Auto,

    /// <summary>The CPU.</summary>
    Cpu,

    /// <summary>A CUDA GPU. It is an error if there is none.</summary>
    Cuda,
}

/// <summary>One loaded ONNX graph. Any number of threads may run it, each through a <see cref="GraphRun"/> of its own.</summary>
internal sealed class Graph : IDisposable
{
    private const int MostSessions = 32;

    private readonly byte[] model;
    private readonly SessionOptions options;
    private readonly InferenceSession first;

    // Threads that share a session contend for its reference counts, which slows a small batch by half.
    private readonly ConcurrentDictionary<int, Lazy<InferenceSession>> others = [];

    public Graph(string name, byte[] model, Device device)
    {
        OrtEnv.Instance().DisableTelemetryEvents();

        // Callers spread economies over the cores, which scales better than splitting small operators.
        options = new() { IntraOpNumThreads = 1, LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL };
        this.model = model;
        OnGpu = device != Device.Cpu && TryCuda(options, required: device == Device.Cuda);
        try
        {
            first = new(model, options);
        }
        catch (OnnxRuntimeException problem)
        {
            throw new InputException($"{name} is not a graph that ONNX Runtime can load. {problem.Message}", problem);
        }
    }

    public bool OnGpu { get; }

    /// <summary>The session of the calling worker.</summary>
    public InferenceSession Session =>
        !OnGpu && Workers.Number % MostSessions is > 0 and int own
            ? others.GetOrAdd(own, _ => new(() => new(model, options))).Value
            : first;

    public IReadOnlyList<string> Inputs => first.InputNames;

    public IReadOnlyList<string> Outputs => first.OutputNames;

    public void Dispose()
    {
        foreach (InferenceSession session in others.Values.Where(x => x.IsValueCreated).Select(x => x.Value).Append(first))
            session.Dispose();
        options.Dispose();
    }

    // The GPU package lists CUDA as available whether or not there is a device, so the only test is to try.
    private static bool TryCuda(SessionOptions options, bool required)
    {
        string obstacle = "this is a build for the CPU (run `make build DEVICE=cuda` where there is a GPU)";
        try
        {
            if (OrtEnv.Instance().GetAvailableProviders().Contains("CUDAExecutionProvider"))
            {
                options.AppendExecutionProvider_CUDA();
                return true;
            }
        }
        catch (OnnxRuntimeException)
        {
            obstacle = "ONNX Runtime found no usable GPU (it needs a driver, CUDA 13 and cuDNN)";
        }
        return required ? throw new InputException($"CUDA was asked for, but {obstacle}. Use --device cpu.") : false;
    }
}
