using System.ComponentModel;

namespace Ergodic.Training;

// Equations as a list, in the order of the unknowns. The successor is new Equilibrium { [unknown] = ... }.
public sealed partial record Equilibrium
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Equilibrium(Motion Motion, IReadOnlyList<Equation> Equations) : this() =>
        (this.Motion, this.Equations) = (Motion, Equations);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public IReadOnlyList<Equation> Equations
    {
        get => NamedEquations.Values;
        init => NamedEquations = Named<Equation>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(out Motion Motion, out IReadOnlyList<Equation> Equations) =>
        (Motion, Equations) = (this.Motion, this.Equations);
}
