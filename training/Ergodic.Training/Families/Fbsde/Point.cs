using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The arguments of an <see cref="FbsdeModel"/>'s equations. Each is a slice of one of the solver's flat arrays.
/// </summary>
public sealed class Point
{
    // All states and all backward variables as vectors; Z, of shape [backward variables, shocks]; and likewise U.
    internal Point(FbsdeModel model, Tensor x, Tensor? y = null, Tensor? exposures = null, Tensor? jumpSizes = null) =>
        (Model, X, Y, Exposures, JumpSizes) = (model, x, y, exposures, jumpSizes);

    /// <summary>All states, as one vector.</summary>
    public Tensor X { get; }

    internal FbsdeModel Model { get; }

    private Tensor? Y { get; }

    private Tensor? Exposures { get; }

    private Tensor? JumpSizes { get; }

    public Tensor this[State state] => Rows(X, Model.States, state);

    public Tensor this[Backward unknown] => Rows(Y, Model.Unknowns, unknown);

    /// <summary>The exposures of a backward variable, with the shocks on the last axis.</summary>
    public Tensor Z(Backward unknown) => Rows(Exposures, Model.Unknowns, unknown);

    /// <summary>By how much it changes at each kind of jump, which is on the last axis.</summary>
    public Tensor U(Backward unknown) => Rows(JumpSizes, Model.Unknowns, unknown);

    /// <summary>Joins one tensor for each quantity into a flat array, whose further axes are those given.</summary>
    internal static Tensor Join(IEnumerable<Quantity> quantities, IEnumerable<Tensor> values, string what, params int[] further)
    {
        Tensor[] all = [.. values];
        Mistakes.RequireOneEach(all.Length, quantities.Select(x => x.Name), what);
        return Tensor.Concat(0, [.. quantities.Zip(all, (x, value) =>
            Mistakes.Fitted(value, [.. x.Shape, .. further], $"{what} of {x.Name}").Reshape([x.Size, .. further]))]);
    }

    private static Tensor Rows(Tensor? all, IEnumerable<Quantity> quantities, Quantity wanted)
    {
        if (all is null) throw new ArgumentException($"{wanted.Name} is not known here: only the states are.");
        if (quantities.All(other => other.Name != wanted.Name))
            throw new ArgumentException($"{wanted.Name} is used, but is not listed among the model's states or unknowns.");
        int first = quantities.TakeWhile(other => other.Name != wanted.Name).Sum(other => other.Size);
        return all.Slice(0, first..(first + wanted.Size)).Reshape([.. wanted.Shape, .. all.Shape[1..]]);
    }
}
