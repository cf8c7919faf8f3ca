using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The arguments of an <see cref="FbsdeModel"/>'s equations. Each is a slice of one of the solver's flat arrays.
/// </summary>
/// <param name="Model">The model.</param>
/// <param name="X">All states, as a vector.</param>
/// <param name="Y">All backward variables, as a vector.</param>
/// <param name="Exposures">Z, of shape [backward variables, shocks].</param>
/// <param name="JumpSizes">U, of shape [backward variables, jumps].</param>
internal sealed record Point(FbsdeModel Model, Tensor X, Tensor? Y = null, Tensor? Exposures = null, Tensor? JumpSizes = null)
{
    public Tensor this[State state] => Rows(X, Model.States, state);

    public Tensor this[Backward unknown] => Rows(Y, Model.Unknowns, unknown);

    /// <summary>The exposures of a backward variable, with the shocks on the last axis.</summary>
    public Tensor Z(Backward unknown) => Rows(Exposures, Model.Unknowns, unknown);

    /// <summary>By how much it changes at each kind of jump, which is on the last axis.</summary>
    public Tensor U(Backward unknown) => Rows(JumpSizes, Model.Unknowns, unknown);

    /// <summary>Joins one tensor for each quantity into a flat array, whose further axes are those given.</summary>
    internal static Tensor Join(IEnumerable<Quantity> quantities, IEnumerable<Tensor> values, params int[] further) =>
        Tensor.Concat(0, [.. quantities.Zip(
            values, (x, value) => value.Broadcast([.. x.Shape, .. further]).Reshape([x.Size, .. further]))]);

    private static Tensor Rows(Tensor? all, IEnumerable<Quantity> quantities, Quantity wanted)
    {
        if (all is null) throw new ArgumentException($"{wanted.Name} is not known here: only the states are.");
        int first = quantities.TakeWhile(other => other.Name != wanted.Name).Sum(other => other.Size);
        return all.Slice(0, first..(first + wanted.Size)).Reshape([.. wanted.Shape, .. all.Shape[1..]]);
    }
}
