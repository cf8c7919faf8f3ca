using System.Runtime.InteropServices;
using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>The values of --backend.</summary>
internal enum BackendKind
{
    /// <summary>Our own kernels on the CPU, and Torch's on a GPU.</summary>
    Auto,

    /// <summary>Torch's own operations, on any device.</summary>
    Torch,
}

/// <summary>Loads Torch, and finds the device to train on.</summary>
internal static class BackendChoice
{
    /// <exception cref="InputException">CUDA was asked for, and cannot be used.</exception>
    /// <exception cref="PlatformNotSupportedException">Torch cannot run on this system.</exception>
    public static Backend Resolve(Device asked, BackendKind kind, Action<string>? notify)
    {
        TorchPlatform.Require();
        bool onGpu = UsesGpu(DeviceChoice.Resolve(asked), TorchPlatform.IsBuiltForCuda, GpuObstacle, notify);
        return onGpu ? new(torch.CUDA, TorchOnly: true) : new(torch.CPU, TorchOnly: kind == BackendKind.Torch);
    }

    /// <summary>The rule alone. The function tries the GPU, and says what stands in the way, if anything.</summary>
    public static bool UsesGpu(Device device, bool builtForCuda, Func<string?> tryGpu, Action<string>? notify)
    {
        if (device == Device.Cpu || (device == Device.Auto && !builtForCuda)) return false;
        string? obstacle = builtForCuda
            ? tryGpu()
            : "Torch finds no usable GPU in this build for the CPU (`make build DEVICE=cuda` makes one for a GPU)";
        if (obstacle is null) return true;
        if (device == Device.Cuda) throw new InputException($"CUDA was asked for, but {obstacle}. Use --device cpu.");
        notify?.Invoke($"note: Training on the CPU, since {obstacle}.");
        return false;
    }

    private static string? GpuObstacle()
    {
        try
        {
            if (!torch.cuda.is_available())
                return "Torch finds no usable GPU (it needs a visible device, and a driver for CUDA 12.8 or later)";

            // A GPU can be listed and still be too old for libtorch's kernels, or be full.
            using var scope = torch.NewDisposeScope();
            torch.Tensor ones = torch.ones(2, 2, torch.ScalarType.Float64, torch.CUDA);
            _ = ones.matmul(ones).sum().ToDouble();
            return null;
        }
        catch (Exception problem) when (
            problem is ExternalException or NotSupportedException or InvalidOperationException)
        {
            return $"Torch failed on the GPU ({problem.Message.Split('\n')[0].TrimEnd('.')})";
        }
    }
}
