using System.ComponentModel;

namespace Ergodic.Training;

// Motions as a list, in the order of the states. The successor is new Local { [state] = ... }.
public sealed partial record Local
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Local(IReadOnlyList<Forward> Motion, IReadOnlyList<Restriction> Equations) : this() =>
        (this.Motion, this.Equations) = (Motion, Equations);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public IReadOnlyList<Forward> Motion
    {
        get => Motions.Values;
        init => Motions = Named<Forward>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(out IReadOnlyList<Forward> Motion, out IReadOnlyList<Restriction> Equations) =>
        (Motion, Equations) = (this.Motion, this.Equations);
}
