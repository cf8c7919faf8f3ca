using System.ComponentModel;
using Ergodic.Export;

namespace Ergodic.Training;

// The next states and the records as lists. The successor is new Period { [state] = ..., [label] = ... }.
public sealed partial record Period
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Period(Tensor[] Next, Tensor Reward) : this() => (this.Next, this.Reward) = (Next, Reward);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] Next
    {
        get => [.. NextStates.Values];
        init => NextStates = Named<Tensor>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] Records
    {
        get => [.. NamedRecords.Values];
        init => NamedRecords = Named<Tensor>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(out Tensor[] Next, out Tensor Reward) => (Next, Reward) = (this.Next, this.Reward);
}
