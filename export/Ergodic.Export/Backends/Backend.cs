using TorchSharp;

namespace Ergodic.Export;

/// <summary>Where the tensors of a <see cref="TorchProgram"/> live, and what does its arithmetic.</summary>
/// <param name="Device">The device.</param>
/// <param name="TorchOnly">Whether Torch's own operations do all of it, as they must on a GPU.</param>
internal sealed record Backend(torch.Device Device, bool TorchOnly)
{
    /// <summary>The CPU, with our own kernels where they are faster.</summary>
    public static Backend Host => new(torch.CPU, TorchOnly: false);

    public bool OnCpu => Device.type == DeviceType.CPU;
}
