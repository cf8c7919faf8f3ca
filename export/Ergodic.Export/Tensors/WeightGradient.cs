using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>The gradient of a number by a matrix or a bias that all samples share, as two factors.</summary>
/// <remarks>
/// If a layer computes z = a W, the gradient by W is the outer product of its activations a and the adjoint of z. A
/// weight is used more than once, since each derivative of its network uses it again. So each factor has a row for each
/// use, and the product Activationsᵀ × Adjoints adds the uses up. Taken within a sample, that product is a row of the
/// Jacobian for Gauss-Newton. Taken over the rows of a whole batch, it is the gradient of the sum.
/// </remarks>
/// <param name="Activations">What the matrix multiplied. A bias multiplies 1.</param>
/// <param name="Adjoints">The number's gradient by what came out.</param>
internal sealed record WeightGradient(Tensor Activations, Tensor Adjoints)
{
    /// <summary>The gradient for each sample by itself, by rows.</summary>
    public Tensor BySample =>
        Activations.Transpose().MatMul(Adjoints).Reshape(Activations.Shape[1] * Adjoints.Shape[1]);

    /// <summary>The factors for some weights, and from the same pass the gradients by some other tensors.</summary>
    /// <remarks>A weight may be the right factor of a matrix product, or be added to what varies by sample.</remarks>
    public static (WeightGradient[] ByWeights, Tensor[] ByOthers) Of(
        Tensor number, IReadOnlyList<Tensor> weights, params Tensor[] others)
    {
        List<Tensor> nodes = InOrder([number]);
        Tensor[] UsesOf(Tensor weight) => [.. nodes.Where(node => node.Operands.Contains(weight))];
        Tensor[][] usesByWeight = [.. weights.Select(UsesOf)];
        Tensor[] allUses = [.. usesByWeight.SelectMany(uses => uses)];
        foreach (Tensor use in allUses)
        {
            bool isLayer = use is { Op: Op.MatMul or Op.Add, IsBatched: true } && !weights.Contains(use.Operands[0]);
            if (!isLayer) throw new ArgumentException($"A weight enters {use}, which has no gradient by sample.");
        }

        Tensor[] gradients = number.Gradient([.. allUses, .. others]);
        Tensor AdjointOf(Tensor use) => gradients[Array.IndexOf(allUses, use)];
        WeightGradient[] byWeights = [.. weights.Zip(usesByWeight, (weight, uses) => Factors(weight, uses, AdjointOf))];
        return (byWeights, gradients[allUses.Length..]);
    }

    private static WeightGradient Factors(Tensor weight, Tensor[] uses, Func<Tensor, Tensor> adjointOf)
    {
        bool isMatrix = weight.Rank == 2;
        int rows = isMatrix ? weight.Shape[0] : 1, columns = weight.Shape[^1];
        Tensor[] effective = [.. uses.Where(use => !adjointOf(use).Is(0))];
        if (effective.Length == 0) return new(Zeros(1, rows), Zeros(1, columns));

        Tensor adjoints = StackRows(effective.Select(adjointOf), columns);
        if (!isMatrix) return new(Constant([1], 1, 1), adjoints.Sum(0).Reshape(1, columns));

        Tensor activations = StackRows(effective.Select(product => product.Operands[0]), rows);
        return new(activations, adjoints);
    }

    private static Tensor StackRows(IEnumerable<Tensor> parts, int width) =>
        Concat(0, [.. parts.Select(part => part.Reshape(part.Size / Math.Max(width, 1), width))]);
}
