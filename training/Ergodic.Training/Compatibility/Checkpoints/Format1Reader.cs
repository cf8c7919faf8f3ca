using System.Runtime.InteropServices;

namespace Ergodic.Training;

/// <summary>Reads a checkpoint of format 1, which holds Adam's state as TorchSharp 0.107 saves it.</summary>
internal sealed class Format1Reader(Stream content) : CheckpointReader(content)
{
    // Two rates, two betas, epsilon and the weight decay; then the flags amsgrad and maximize.
    private const int BytesOfOptions = 6 * sizeof(double) + 2 * sizeof(bool);

    // Torch's code for float32. The only other type that was saved is float64.
    private const int Float32 = 6;

    /// <summary>
    /// Each array of weights had moments of its own. They are joined in the order of the flat vector.
    /// </summary>
    public override AdamState ReadAdam()
    {
        _ = ReadString();   // The optimiser's name.
        int groups = Read7BitEncodedInt();
        int arrays = Read7BitEncodedInt();
        _ = ReadBytes(groups * BytesOfOptions);

        long steps = 0;
        List<double> firstMoment = [], secondMoment = [];
        for (int array = 0; array < arrays; array++)
        {
            steps = Math.Max(steps, ReadInt64());
            firstMoment.AddRange(ReadTensor());
            secondMoment.AddRange(ReadTensor());
            _ = ReadBoolean();   // Whether amsgrad's maximum follows. It never does.
        }
        return new(steps, [.. firstMoment], [.. secondMoment]);
    }

    public override T? ReadAddedRecord<T>()
        where T : class => null;

    private double[] ReadTensor()
    {
        int type = Read7BitEncodedInt();
        int size = 1;
        for (int axes = Read7BitEncodedInt(); axes > 0; axes--) size *= Read7BitEncodedInt();

        if (type != Float32) return MemoryMarshal.Cast<byte, double>(ReadBytes(size * sizeof(double))).ToArray();
        float[] singles = MemoryMarshal.Cast<byte, float>(ReadBytes(size * sizeof(float))).ToArray();
        return Array.ConvertAll(singles, single => (double)single);
    }
}
