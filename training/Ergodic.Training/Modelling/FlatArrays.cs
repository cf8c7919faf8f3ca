using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>Goes between a tensor for each quantity and the one flat array that a solver works on.</summary>
internal static class FlatArrays
{
    /// <summary>Joins the tensors along a first axis that runs over the entries of all the quantities.</summary>
    /// <param name="quantities">The states or the unknowns.</param>
    /// <param name="values">One for each of those.</param>
    /// <param name="what">What they are, for the message if one has the wrong shape.</param>
    /// <param name="further">The lengths of any further axes, such as that of the shocks.</param>
    public static Tensor Join(
        IEnumerable<Quantity> quantities, IEnumerable<Tensor> values, string what, params int[] further)
    {
        Tensor[] all = [.. values];
        Mistakes.RequireOneEach(all.Length, quantities.Select(quantity => quantity.Name), what);

        Tensor Rows(Quantity quantity, Tensor value) => Mistakes
            .Fitted(value, [.. quantity.Shape, .. further], $"{what} of {quantity.Name}")
            .Reshape([quantity.Size, .. further]);
        return Tensor.Concat(0, [.. quantities.Zip(all, Rows)]);
    }

    public static Named<Tensor> Split(IEnumerable<Quantity> quantities, Tensor joined)
    {
        List<Tensor> parts = [];
        int first = 0;
        foreach (Quantity quantity in quantities)
        {
            Tensor rows = joined.Slice(0, first..(first + quantity.Size));
            parts.Add(rows.Reshape([.. quantity.Shape, .. joined.Shape[1..]]));
            first += quantity.Size;
        }
        return quantities.Read(parts);
    }
}
