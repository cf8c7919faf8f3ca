using TorchSharp;

namespace Ergodic.Training;

/// <summary>Residuals r and their Jacobian J, as the matrix [r J].</summary>
/// <param name="blocks">
/// Its rows, in blocks that were computed side by side. They stay apart, since the matrix is too large to copy cheaply.
/// </param>
internal sealed class LinearisedResiduals(torch.Tensor[] blocks)
{
    // The normal equations are shared among a fixed number of jobs, so that threads cannot change the rounding.
    private const int Panels = 6, NarrowestPanel = 20;

    /// <summary>A copy of r.</summary>
    public torch.Tensor Residuals() => torch.cat([.. blocks.Select(block => block.select(1, 0))]);

    /// <summary>A copy of J.</summary>
    public torch.Tensor Jacobian() => torch.cat([.. blocks.Select(Jacobian)]);

    /// <summary>The norm of each row of J: the gradient of one residual.</summary>
    public torch.Tensor GradientNorms() => torch.cat([.. blocks.Select(block => Jacobian(block).norm(1, false))]);

    /// <summary>The norm of each row of [r J].</summary>
    public torch.Tensor RowNorms() => torch.cat([.. blocks.Select(block => block.norm(1, keepdim: false))]);

    /// <summary>J times a column of changes in the weights, as a vector.</summary>
    public torch.Tensor Times(torch.Tensor step) =>
        torch.cat([.. blocks.Select(block => Jacobian(block).matmul(step).squeeze(1))]);

    /// <summary>J' times a vector with an entry for each residual, as a column.</summary>
    public torch.Tensor TransposeTimes(torch.Tensor values)
    {
        IEnumerable<torch.Tensor> products =
            blocks.Zip(ByBlock(values), (block, own) => own.clone().unsqueeze(0).matmul(Jacobian(block)));
        return torch.stack(products).sum(dim: 0).t();
    }

    /// <summary>Multiplies each row, in place, by a factor of its own.</summary>
    public void ScaleRows(torch.Tensor factors)
    {
        foreach ((torch.Tensor block, torch.Tensor own) in blocks.Zip(ByBlock(factors))) block.mul_(own.unsqueeze(1));
    }

    /// <summary>
    /// J'J and J'r, which are both parts of [r J]'[r J]. Cholesky's method reads only the lower triangle, so little
    /// more than that is computed, in panels of columns.
    /// </summary>
    public (torch.Tensor Hessian, torch.Tensor Gradient) NormalEquations(SolverContext context)
    {
        long size = blocks[0].size(1);
        int panels = size < NarrowestPanel * Panels ? 1 : Panels;
        torch.Tensor products = blocks[0].new_zeros(size, size);
        context.ForEach(panels, panel =>
        {
            long first = size * panel / panels;
            long width = size * (panel + 1) / panels - first;
            torch.Tensor target = products.narrow(0, first, size - first).narrow(1, first, width);
            foreach (torch.Tensor block in blocks)
            {
                torch.Tensor fromPanelOn = block.narrow(1, first, size - first);
                target.add_(fromPanelOn.t().mm(fromPanelOn.narrow(1, 0, width)));
            }
        });
        torch.Tensor rowsOfWeights = products.narrow(0, 1, size - 1);
        return (Jacobian(rowsOfWeights), rowsOfWeights.narrow(1, 0, 1));
    }

    private static torch.Tensor Jacobian(torch.Tensor rows) => rows.narrow(1, 1, rows.size(1) - 1);

    private torch.Tensor[] ByBlock(torch.Tensor values) => values.split([.. blocks.Select(block => block.size(0))]);
}
