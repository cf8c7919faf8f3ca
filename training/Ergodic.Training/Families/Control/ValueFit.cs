namespace Ergodic.Training;

/// <summary>The fitted value network.</summary>
/// <param name="Weights">Its weights at each knot.</param>
/// <param name="LeastFeatures">
/// In each period, the least value of each feature on the paths that it was fitted to.
/// </param>
/// <param name="GreatestFeatures">The greatest.</param>
internal sealed record ValueFit(double[][] Weights, double[][] LeastFeatures, double[][] GreatestFeatures);
