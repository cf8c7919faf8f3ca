using System.ComponentModel;
using Ergodic.Export;

namespace Ergodic.Training;

// The last states, records and costates as lists. The successors are path.Last[state], path[label] and
// path.Costate[state].
public sealed partial record History
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public History(Tensor Chosen, Tensor[] End, Tensor Rewards, Tensor[] Records, Tensor[] Costates) : this() =>
        (this.Chosen, this.End, this.Rewards, this.Records, this.Costates) = (Chosen, End, Rewards, Records, Costates);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] End
    {
        get => [.. Last.Values];
        init => Last = Last.Replaced(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] Records
    {
        get => [.. NamedRecords.Values];
        init => NamedRecords = NamedRecords.Replaced(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] Costates
    {
        get => [.. Costate.Values];
        init => Costate = Costate.Replaced(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(
        out Tensor Chosen, out Tensor[] End, out Tensor Rewards, out Tensor[] Records, out Tensor[] Costates) =>
        (Chosen, End, Rewards, Records, Costates) = (this.Chosen, this.End, this.Rewards, this.Records, this.Costates);
}
