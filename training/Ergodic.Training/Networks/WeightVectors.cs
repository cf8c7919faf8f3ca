using TorchSharp;

namespace Ergodic.Training;

/// <summary>Goes between a network's arrays of weights and the flat vector that the optimisers work on.</summary>
internal static class WeightVectors
{
    /// <summary>A copy of the arrays, end to end, outside autograd.</summary>
    public static torch.Tensor Flatten(this IEnumerable<torch.Tensor> arrays) =>
        torch.cat([.. arrays.Select(array => array.detach().reshape(-1))]);

    /// <summary>Views of a vector, in the shapes of the arrays.</summary>
    public static torch.Tensor[] ViewsOf(this IReadOnlyList<torch.Tensor> arrays, torch.Tensor vector)
    {
        torch.Tensor[] pieces = vector.split([.. arrays.Select(array => array.numel())]);
        return [.. arrays.Zip(pieces, (array, piece) => piece.reshape(array.shape))];
    }

    /// <summary>The same as copies, since MKL's rounding depends on alignment.</summary>
    public static torch.Tensor[] Unflatten(this IReadOnlyList<torch.Tensor> arrays, torch.Tensor vector) =>
        [.. arrays.ViewsOf(vector).Select(view => view.clone())];

    /// <summary>Copies a vector into the arrays.</summary>
    public static void Assign(this IReadOnlyList<torch.Tensor> arrays, torch.Tensor vector)
    {
        using var scope = torch.NewDisposeScope();
        foreach ((torch.Tensor array, torch.Tensor view) in arrays.Zip(arrays.ViewsOf(vector)))
            array.detach().copy_(view);
    }

    /// <summary>Returns the gradient that autograd has gathered, as a flat vector, and sets it back to zero.</summary>
    public static torch.Tensor TakeGradient(this IReadOnlyList<torch.Tensor> arrays)
    {
        torch.Tensor gradient = arrays.Select(array => array.grad ?? torch.zeros_like(array)).Flatten();
        foreach (torch.Tensor array in arrays) array.grad?.zero_();
        return gradient;
    }

    /// <summary>A step of Adam on weights that are held as arrays.</summary>
    public static void Step(this Adam adam, IReadOnlyList<torch.Tensor> arrays, torch.Tensor gradient, double rate)
    {
        using torch.Tensor weights = arrays.Flatten();
        adam.Step(weights, gradient, rate);
        arrays.Assign(weights);
    }
}
