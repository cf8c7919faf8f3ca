using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Residuals with the values of their inputs, the first of which has the batch, and a factor on them.
/// </summary>
internal sealed record LossTerm(Residuals Residuals, torch.Tensor[] Samples, double Scale = 1);

/// <summary>Equations at fixed points, as a least-squares problem in the weights of some networks.</summary>
/// <param name="terms">The equations and their points.</param>
/// <param name="trained">The networks' arrays of weights.</param>
/// <param name="context">The threads.</param>
internal sealed class CollocationLoss(
    IReadOnlyList<LossTerm> terms, IReadOnlyList<torch.Tensor> trained, SolverContext context) : ILeastSquaresProblem
{
    // Samples are shared among a fixed number of blocks, so that threads cannot change the rounding.
    private const int Blocks = 4, SmallestBlock = 64;

    /// <summary>The networks' present weights, as a flat copy.</summary>
    public torch.Tensor Weights() => trained.Flatten();

    public torch.Tensor Residuals(torch.Tensor weights) => torch.cat(Rows(weights, withGradient: false)).squeeze(1);

    public LinearisedResiduals Linearise(torch.Tensor weights) => new(Rows(weights, withGradient: true));

    /// <summary>Takes one step on the networks. Returns the root mean square of the residuals before it.</summary>
    public double Improve(LevenbergMarquardt optimiser)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor weights = Weights();
        double rootMeanSquare = optimiser.Step(this, weights);
        trained.Assign(weights);
        return rootMeanSquare;
    }

    // The samples of a term that fall to a block. A small term is not worth splitting, and goes whole to one block.
    private static (long First, long End) Share(LossTerm term, int number, int block)
    {
        long count = term.Samples[0].size(0);
        if (count >= SmallestBlock * Blocks) return (count * block / Blocks, count * (block + 1) / Blocks);
        return (0, number % Blocks == block ? count : 0);
    }

    private torch.Tensor[] Rows(torch.Tensor weights, bool withGradient)
    {
        torch.Tensor[] arrays = trained.Unflatten(weights);
        long columns = withGradient ? 1 + weights.numel() : 1;
        return context.Map(Blocks, block =>
        {
            List<torch.Tensor> chunks = [torch.empty([0, columns], weights.dtype, weights.device)];
            foreach ((int number, LossTerm term) in terms.Index())
            {
                (long first, long end) = Share(term, number, block);
                foreach (torch.Tensor rows in term.Residuals.Rows(term.Samples, first, end, arrays, withGradient))
                    chunks.Add(term.Scale == 1 ? rows : rows.mul_(term.Scale));
            }
            return torch.cat(chunks);
        });
    }
}
