namespace Ergodic.Training;

/// <summary>
/// The solver's own choices about the agents' grid. A model makes its <see cref="Grid"/> itself and uses it anywhere,
/// so these cannot be passed in: every grid reads those that are in force on its thread. Checkpoints hold them.
/// </summary>
/// <param name="Refinement">How many times each cell is halved.</param>
/// <param name="KeepsMassesPositive">Whether transport limits its fluxes, so that no mass turns negative.</param>
/// <param name="CrowdsWalls">Whether nodes are added near both ends.</param>
/// <param name="IsUpwind">Whether the drift moves masses by Huang's upwind finite volumes.</param>
internal sealed record Discretisation(
    int Refinement = 0, bool KeepsMassesPositive = false, bool CrowdsWalls = false, bool IsUpwind = false)
{
    private static readonly Discretisation AsDeclared = new();

    [ThreadStatic]
    private static Discretisation? inForce;

    public static Discretisation Current => inForce ?? AsDeclared;

    public Discretisation Finer() => this with { Refinement = Refinement + 1 };

    /// <summary>Puts these choices in force until the result is disposed.</summary>
    public IDisposable Enter()
    {
        Scope scope = new(inForce);
        inForce = this;
        return scope;
    }

    private sealed class Scope(Discretisation? outer) : IDisposable
    {
        public void Dispose() => inForce = outer;
    }
}
