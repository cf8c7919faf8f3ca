using TorchSharp;

namespace Ergodic.Training;

/// <summary>Linear least squares by the normal equations, which suits many samples of a few regressors.</summary>
internal static class LeastSquares
{
    /// <summary>
    /// The coefficients b, of shape [regressors, outputs], that minimise the mean of |x b - y|² plus ridge × |b|².
    /// </summary>
    /// <param name="regressors">x, of shape [samples, regressors].</param>
    /// <param name="targets">y, of shape [samples, outputs].</param>
    /// <param name="ridge">The penalty, which keeps collinear regressors from large coefficients.</param>
    public static torch.Tensor Fit(torch.Tensor regressors, torch.Tensor targets, double ridge = 0)
    {
        torch.Tensor averaging = regressors.t() / regressors.size(0);
        torch.Tensor identity = torch.eye(regressors.size(1), dtype: regressors.dtype, device: regressors.device);
        return FromMoments(averaging.matmul(regressors) + ridge * identity, averaging.matmul(targets));
    }

    /// <summary>The same from the moments x'x and x'y. If x'x is singular, the result is not finite.</summary>
    public static torch.Tensor FromMoments(torch.Tensor gram, torch.Tensor crossMoments) =>
        torch.linalg.solve_ex(gram, crossMoments).Item1;
}
