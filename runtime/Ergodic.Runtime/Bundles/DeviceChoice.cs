using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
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

/// <summary>
/// Puts a bundle's graphs on a GPU if that is wanted and works. ONNX Runtime's GPU package lists CUDA as available on
/// any machine, so the only test is to try: to load the provider, then the graph, and then to run it once.
/// </summary>
/// <param name="asked">The device that the user asked for.</param>
/// <param name="notify">Hears, once, why <see cref="Device.Auto"/> fell back to the CPU in a build for CUDA.</param>
internal sealed partial class DeviceChoice(Device asked, Action<string>? notify = null)
{
    /// <summary>The environment variable that says what <see cref="Device.Auto"/> means.</summary>
    public const string Variable = "ERGODIC_DEVICE";

    private static readonly string Driver = OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1";

    // The libraries that ONNX Runtime 1.32's provider is linked against.
    private static readonly string[] Toolkit = OperatingSystem.IsWindows()
        ? ["cublas64_13.dll", "cublasLt64_13.dll"]
        : ["libcudart.so.13", "libcublas.so.13", "libcublasLt.so.13", "libcurand.so.10"];

    private readonly Lock gate = new();
    private Device device = Resolve(asked);

    public static Device Resolve(Device asked) => asked != Device.Auto
        ? asked
        : Environment.GetEnvironmentVariable(Variable)?.ToLowerInvariant() switch
        {
            null or "" or "auto" => Device.Auto,
            "cpu" => Device.Cpu,
            "cuda" => Device.Cuda,
            string other => throw new InputException($"{Variable} is {Excerpt.Quote(other)}. Use auto, cpu or cuda."),
        };

    /// <summary>
    /// What is missing, given ONNX Runtime's account of a failure and a test of whether a library loads.
    /// </summary>
    public static string Obstacle(string failure, Func<string, bool> loads)
    {
        const string Needs = "it needs CUDA 13's runtime, cuBLAS and cuRAND, and cuDNN 9";

        // It says only that its provider did not load, and not for want of what.
        string[] missing = [.. Toolkit.Where(library => !loads(library))];
        if (!loads(Driver)) return $"there is no NVIDIA driver ({Excerpt.List([Driver, .. missing])} not found)";
        if (missing.Length > 0) return $"ONNX Runtime finds no {Excerpt.List(missing)} ({Needs})";
        if (CudaFailure().Match(failure) is { Success: true } cuda)
            return $"CUDA finds no usable GPU ({cuda.Groups["reason"].Value.Trim()})";
        return failure.Contains("cudnn", StringComparison.OrdinalIgnoreCase)
            ? $"ONNX Runtime cannot use cuDNN ({Needs})"
            : $"ONNX Runtime failed on the GPU ({failure.Split('\n')[0].Trim().TrimEnd('.')})";
    }

    /// <summary>A session of the graph on the GPU, or null if it is to run on the CPU.</summary>
    /// <exception cref="InputException">CUDA was asked for, and cannot be used.</exception>
    public InferenceSession? TryOnGpu(byte[] model)
    {
        lock (gate)
        {
            if (device == Device.Cpu) return null;
            if (!OrtEnv.Instance().GetAvailableProviders().Contains("CUDAExecutionProvider"))
            {
                return device == Device.Auto
                    ? null
                    : throw Refusal("this is a build for the CPU (`make build DEVICE=cuda` makes one for a GPU)");
            }
            try
            {
                return OnGpu(model);
            }
            catch (OnnxRuntimeException problem)
            {
                string obstacle = Obstacle(problem.Message, library => NativeLibrary.TryLoad(library, out _));
                if (device == Device.Cuda) throw Refusal(obstacle, problem);
                device = Device.Cpu;
                notify?.Invoke($"Running on the CPU, since {obstacle}.");
                return null;
            }
        }
    }

    private static InferenceSession OnGpu(byte[] model)
    {
        // ONNX Runtime would print each failure at length, besides throwing it.
        OrtEnv.Instance().EnvLogLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL;
        using SessionOptions options = Graph.Options();
        options.AppendExecutionProvider_CUDA();
        InferenceSession session = new(model, options);
        try
        {
            // cuDNN is loaded only when an operator needs it.
            using GraphRun trial = new(session, batch: 1, onGpu: true);
            trial.Run();
            return session;
        }
        catch
        {
            session.Dispose();
            throw;
        }
    }

    private static InputException Refusal(string obstacle, Exception? cause = null) =>
        new($"CUDA was asked for, but {obstacle}. Use --device cpu.", cause);

    [GeneratedRegex(@"CUDA failure \d+: (?<reason>[^;\n]+)")]
    private static partial Regex CudaFailure();
}
