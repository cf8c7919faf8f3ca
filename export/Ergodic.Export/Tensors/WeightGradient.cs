using static Ergodic.Export.Tensor;

namespace Ergodic.Export;

/// <summary>
/// The gradient of a number by a matrix or a bias that all samples share, as two factors with a row for each use of it. A weight
/// is used once for each derivative of its network, and one product adds all those uses up.
/// </summary>
/// <param name="Activations">What the matrix multiplied. A bias multiplies 1.</param>
/// <param name="Adjoints">The number's slopes in what came out.</param>
internal sealed record WeightGradient(Tensor Activations, Tensor Adjoints)
{
    /// <summary>The gradient for each sample by itself, by rows.</summary>
    public Tensor BySample => Activations.Transpose().MatMul(Adjoints).Reshape(Activations.Shape[1] * Adjoints.Shape[1]);

    /// <summary>The factors for some weights, and from the same pass the gradients by some other tensors.</summary>
    /// <remarks>Weights may be the right factors of matrix products, or added to something that varies by sample.</remarks>
    public static (WeightGradient[] ByWeights, Tensor[] ByOthers) Of(
        Tensor number, IReadOnlyList<Tensor> weights, params Tensor[] others)
    {
        List<Tensor> order = InOrder([number]);
        Tensor[][] uses = [.. weights.Select(weight => order.Where(node => node.Operands.Contains(weight)).ToArray())];
        Tensor[] all = [.. uses.SelectMany(own => own)];
        Tensor? odd =
            all.FirstOrDefault(x => x is not { Op: Op.MatMul or Op.Add, IsBatched: true } || weights.Contains(x.Operands[0]));
        if (odd is not null) throw new ArgumentException($"A weight enters {odd}, which has no gradient by sample.");

        Tensor[] slopes = number.Gradient([.. all, .. others]);
        Tensor SlopeOf(Tensor use) => slopes[Array.IndexOf(all, use)];
        static Tensor Joined(IEnumerable<Tensor> parts, int width) =>
            Concat(0, [.. parts.Select(part => part.Reshape(part.Size / Math.Max(width, 1), width))]);
        return ([.. weights.Zip(uses, (weight, own) =>
        {
            (int rows, int columns) = (weight.Rank == 2 ? weight.Shape[0] : 1, weight.Shape[^1]);
            if ((own = [.. own.Where(use => !SlopeOf(use).Is(0))]).Length == 0) return new(Zeros(1, rows), Zeros(1, columns));
            Tensor joined = Joined(own.Select(SlopeOf), columns);
            return weight.Rank == 2
                ? new WeightGradient(Joined(own.Select(use => use.Operands[0]), rows), joined)
                : new(Constant([1], 1, 1), joined.Sum(0).Reshape(1, columns));
        })], slopes[all.Length..]);
    }
}
