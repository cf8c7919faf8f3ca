using System.ComponentModel;
using Ergodic.Export;

namespace Ergodic.Training;

// A guess as lists: the masses and then each scalar state, and each unknown. The successor is
// new Guess { Masses = ..., [state] = ..., [unknown] = ... }.
public sealed partial record Guess
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Guess(Tensor[] States, Tensor[] Unknowns) : this() => (this.States, this.Unknowns) = (States, Unknowns);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] States
    {
        get => [Masses, .. Scalars.Values];
        init => (Masses, Scalars) = (value.FirstOrDefault()!, Named<Tensor>.InOrder(value.Skip(1)));
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] Unknowns
    {
        get => [.. Tables.Values];
        init => Tables = Named<Tensor>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(out Tensor[] States, out Tensor[] Unknowns) =>
        (States, Unknowns) = (this.States, this.Unknowns);
}
