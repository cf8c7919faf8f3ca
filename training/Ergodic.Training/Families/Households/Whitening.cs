using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>A fixed linear first layer that brings the features to a common scale, and the box in which they were seen.</summary>
internal sealed record Whitening(double[] Mean, double[] Map, double[] Low, double[] High)
{
    /// <summary>
    /// Standardises the leading features. The summaries after them are nearly collinear, so they are also turned onto their
    /// principal axes, and only partly whitened: magnifying the faintest axes in full makes training diverge.
    /// </summary>
    public static Whitening Fit(torch.Tensor samples, int leading)
    {
        samples = samples.cpu();
        long count = samples.size(1), rest = count - leading;
        torch.Tensor mean = samples.mean([0]), spread = samples.std(0).clamp_min(1e-12);
        torch.Tensor map = torch.eye(count, dtype: samples.dtype);
        if (rest > 0)
        {
            torch.Tensor standard = ((samples - mean) / spread).narrow(1, leading, rest);
            (torch.Tensor variances, torch.Tensor axes) = torch.linalg.eigh(standard.t().matmul(standard) / samples.size(0), 'L');
            map.narrow(0, leading, rest).narrow(1, leading, rest).copy_(axes * 0.3 / (variances + 0.01).sqrt());
        }
        torch.Tensor low = samples.amin([0]), high = samples.amax([0]), margin = 0.05 * (high - low);
        return new(
            SolverContext.Download(mean), SolverContext.Download(map / spread.unsqueeze(1)),
            SolverContext.Download(low - margin), SolverContext.Download(high + margin));
    }

    /// <summary>
    /// The networks' input. It ends with the squares and cubes of the leading features: most of the curvature is in those, and
    /// a linear layer learns it more exactly than hidden units do, above all at the edges of the domain.
    /// </summary>
    public Tensor Apply(Tensor features, int leading)
    {
        Tensor white = (features - Tensor.Vector(Mean)).MatMul(Tensor.Constant(Map, Mean.Length, Mean.Length));
        Tensor z = white.Slice(0, ..leading), square = z * z;
        return Tensor.Concat(0, white, (square - 1) * 0.5, z * (square - 2) * 0.25);
    }

    public int Outputs(int leading) => Mean.Length + 2 * leading;

    /// <summary>The box of the features from one on, if there are any.</summary>
    public Bounds? Box(int first) => first < Mean.Length ? new(new(Low[first..]), new(High[first..])) : null;

    public void Save(BinaryWriter checkpoint)
    {
        foreach (double[] values in new[] { Mean, Map, Low, High }) checkpoint.WriteDoubles(values);
    }

    public static Whitening Restore(BinaryReader checkpoint) =>
        new(checkpoint.ReadDoubles(), checkpoint.ReadDoubles(), checkpoint.ReadDoubles(), checkpoint.ReadDoubles());
}
