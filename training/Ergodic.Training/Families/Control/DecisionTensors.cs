using System.Runtime.InteropServices;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// A tensor for each knot and one for the chosen numbers: <see cref="Decisions"/> on the device, or perturbations.
/// </summary>
internal sealed record DecisionTensors(torch.Tensor[] ByKnot, torch.Tensor Chosen)
{
    public torch.Tensor[] All => [.. ByKnot, Chosen];

    public static DecisionTensors Upload(Decisions decisions, torch.Device device)
    {
        // Straight into Torch's memory: torch.tensor would first clone each array on the large object heap.
        torch.Tensor Copy(double[] weights)
        {
            torch.Tensor copy = torch.empty([weights.Length], torch.ScalarType.Float64, torch.CPU);
            MemoryMarshal.AsBytes<double>(weights).CopyTo(copy.bytes);
            return copy.to(device);
        }
        return new([.. decisions.KnotWeights.Select(Copy)], Copy(decisions.Chosen));
    }

    public DecisionTensors Times(double factor) => new([.. ByKnot.Select(own => own * factor)], Chosen * factor);
}
