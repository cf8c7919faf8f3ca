using System.ComponentModel;
using Ergodic.Export;

namespace Ergodic.Training;

// The states as a list. The successor is at[state].
public sealed partial record Date
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Date(Tensor T, Tensor[] X, Tensor Output, Tensor Fitted, Tensor Shocks, bool IsSimulation) : this() =>
        (this.T, this.X, this.Output, this.Fitted, this.Shocks, this.IsSimulation) =
            (T, X, Output, Fitted, Shocks, IsSimulation);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor[] X
    {
        get => [.. States.Values];
        init => States = States.Replaced(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(
        out Tensor T, out Tensor[] X, out Tensor Output, out Tensor Fitted, out Tensor Shocks, out bool IsSimulation) =>
        (T, X, Output, Fitted, Shocks, IsSimulation) =
            (this.T, this.X, this.Output, this.Fitted, this.Shocks, this.IsSimulation);
}
