using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>A distribution as masses at some nodes.</summary>
/// <param name="Nodes">A vector for each state. <c>States.Read(Nodes)</c> gives them by name.</param>
/// <param name="Masses">The mass at each node.</param>
public sealed record PointMasses(Tensor[] Nodes, Tensor Masses)
{
    /// <summary>The integral of a function, given its values at the nodes.</summary>
    public Tensor Total(Tensor values) => (Masses * values).Sum();

    /// <summary>That integral over the whole mass.</summary>
    public Tensor Mean(Tensor values) => Total(values) / Masses.Sum();
}
