namespace Ergodic.Runtime;

/// <summary>
/// An equation on the agents' grid with its Jacobian J, as the slices of one array of shape [4 + types, types, nodes].
/// J is block tridiagonal: a change d in the unknown lowers the residual at node i by
/// lower d[i - 1] + upper d[i + 1] + the sum over types of block d[i].
/// </summary>
internal static class LinearSystem
{
    public const int Residual = 0;

    /// <summary>1 where the equation looks ahead in time, and 0 where a boundary condition replaces it.</summary>
    public const int Dynamic = 1;

    /// <summary>The coefficients on the node below and on the node above, of the same type.</summary>
    public const int Lower = 2, Upper = 3;

    /// <summary>The coefficients on the first type at the same node. A slice follows for each other type.</summary>
    public const int FirstBlock = 4;
}
