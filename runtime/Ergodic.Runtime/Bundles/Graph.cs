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
    public Graph(string name, byte[] model, Device device)
    {
        OrtEnv.Instance().DisableTelemetryEvents();

        // Callers spread economies over the cores, which scales better than splitting small operators.
        using SessionOptions options = new()
        {
            IntraOpNumThreads = 1,
            LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL,
        };
        if (device != Device.Cpu) TryCuda(options, required: device == Device.Cuda);
        try
        {
            Session = new(model, options);
        }
        catch (OnnxRuntimeException problem)
        {
            throw new InputException($"{name} is not a graph that ONNX Runtime can load. {problem.Message}", problem);
        }
    }

    public InferenceSession Session { get; }

    public IReadOnlyList<string> Inputs => Session.InputNames;

    public IReadOnlyList<string> Outputs => Session.OutputNames;

    public void Dispose() => Session.Dispose();

    // The GPU package lists CUDA as available whether or not there is a device, so the only test is to try.
    private static void TryCuda(SessionOptions options, bool required)
    {
        string obstacle = "this is a build for the CPU (run `make build DEVICE=cuda` where there is a GPU)";
        try
        {
            if (OrtEnv.Instance().GetAvailableProviders().Contains("CUDAExecutionProvider"))
            {
                options.AppendExecutionProvider_CUDA();
                return;
            }
        }
        catch (OnnxRuntimeException)
        {
            obstacle = "ONNX Runtime found no usable GPU (it needs a driver, CUDA 13 and cuDNN)";
        }
        if (required) throw new InputException($"CUDA was asked for, but {obstacle}. Use --device cpu.");
    }
}
