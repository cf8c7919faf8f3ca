using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// A fixed linear map that brings the features to a common scale, and the box in which they were seen.
/// </summary>
internal sealed record Whitening(double[] Mean, double[] Map, double[] Low, double[] High)
{
    // A principal component is scaled by ComponentSize / √(its variance + VarianceFloor). Without the floor, the
    // components of least variance would be magnified until training diverged.
    private const double ComponentSize = 0.3, VarianceFloor = 0.01;

    // The box reaches this share of its width beyond the samples.
    private const double Margin = 0.05;

    /// <summary>
    /// Standardises the leading features. The summaries after them are nearly collinear, so they are also replaced by
    /// their principal components.
    /// </summary>
    public static Whitening Fit(torch.Tensor samples, int leading)
    {
        samples = samples.cpu();
        long features = samples.size(1);
        long summaries = features - leading;
        torch.Tensor mean = samples.mean([0]);
        torch.Tensor deviation = samples.std(0).clamp_min(1e-12);
        torch.Tensor map = torch.eye(features, dtype: samples.dtype);
        if (summaries > 0)
        {
            torch.Tensor standardised = ((samples - mean) / deviation).narrow(1, leading, summaries);
            torch.Tensor correlations = standardised.t().matmul(standardised) / samples.size(0);
            (torch.Tensor variances, torch.Tensor axes) = torch.linalg.eigh(correlations, 'L');
            torch.Tensor components = axes * ComponentSize / (variances + VarianceFloor).sqrt();
            map.narrow(0, leading, summaries).narrow(1, leading, summaries).copy_(components);
        }

        (torch.Tensor low, torch.Tensor high) = (samples.amin([0]), samples.amax([0]));
        torch.Tensor margin = Margin * (high - low);
        return new(
            SolverContext.Download(mean), SolverContext.Download(map / deviation.unsqueeze(1)),
            SolverContext.Download(low - margin), SolverContext.Download(high + margin));
    }

    public static Whitening Restore(CheckpointReader checkpoint) =>
        new(checkpoint.ReadDoubles(), checkpoint.ReadDoubles(), checkpoint.ReadDoubles(), checkpoint.ReadDoubles());

    /// <summary>
    /// The networks' input. It ends with a quadratic and a cubic in each leading feature. Most of the curvature is in
    /// those, and a linear layer learns it more exactly than hidden units do, above all at the edges of the domain.
    /// </summary>
    public Tensor Apply(Tensor features, int leading)
    {
        Tensor whitened = (features - Tensor.Vector(Mean)).MatMul(Tensor.Constant(Map, Mean.Length, Mean.Length));
        Tensor z = whitened.Slice(0, ..leading);
        Tensor square = z * z;

        // Both are about orthogonal to the lower powers, and of about unit size.
        Tensor quadratic = (square - 1) * 0.5;
        Tensor cubic = z * (square - 2) * 0.25;
        return Tensor.Concat(0, whitened, quadratic, cubic);
    }

    /// <summary>The factor on a leading feature: one over its standard deviation.</summary>
    public double Diagonal(int feature) => Map[feature * Mean.Length + feature];

    /// <summary>The length of what <see cref="Apply"/> gives.</summary>
    public int Outputs(int leading) => Mean.Length + 2 * leading;

    /// <summary>The box of the features from one on, if there are any.</summary>
    public Bounds? Box(int first) => first < Mean.Length ? new(new(Low[first..]), new(High[first..])) : null;

    public void Save(CheckpointWriter checkpoint)
    {
        foreach (double[] values in new[] { Mean, Map, Low, High }) checkpoint.WriteDoubles(values);
    }
}
