namespace Ergodic.Training;

/// <summary>All the state of a <see cref="PinnSystem"/>, to come back to. Checkpoints hold it by these names.</summary>
/// <param name="Weights">Those of all networks, end to end.</param>
/// <param name="Parameters">The values of the free parameters.</param>
/// <param name="Firms">An industry's stationary firms.</param>
/// <param name="Scales">The factor on each term's residuals in the loss.</param>
/// <param name="Damping">That of Levenberg-Marquardt on the model's own equations.</param>
/// <param name="Round">The count of sets of training points that have been drawn.</param>
internal sealed record PinnSnapshot(
    double[] Weights, double[] Parameters, FirmTable? Firms, double[] Scales, double Damping, int Round);
