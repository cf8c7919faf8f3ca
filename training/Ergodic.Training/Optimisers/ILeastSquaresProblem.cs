using TorchSharp;

namespace Ergodic.Training;

/// <summary>Residuals that depend on a flat vector of weights, and whose sum of squares is to be minimised.</summary>
internal interface ILeastSquaresProblem
{
    /// <summary>The residuals, as a vector.</summary>
    torch.Tensor Residuals(torch.Tensor weights);

    /// <summary>The same residuals, in the same order, with their Jacobian.</summary>
    LinearisedResiduals Linearise(torch.Tensor weights);
}
