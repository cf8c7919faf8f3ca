namespace Ergodic.Training;

// What a HouseholdModel declares.

/// <summary>The agents' continuous state with its grid, and their type.</summary>
public sealed record Agents(Label State, Grid Grid, Label Type, int Types);

/// <summary>
/// An aggregate state that is one number. A regime is 0 or 1 and jumps between them. Networks do not see it: the rows
/// of the unknowns stand for its values, which keeps fast switching implicit.
/// </summary>
public sealed record ScalarState(string Name, string Unit, string Description, bool IsRegime = false) : IVariable;

/// <summary>A table to solve for.</summary>
/// <param name="Name">What the log and the certificate call it.</param>
/// <param name="Scale">How far it strays from the steady state: the size of one unit of its network's output.</param>
/// <param name="Damping">
/// The yearly rate at which prices undo an error in it. The certificate assumes it, so too high a rate hides errors.
/// </param>
public sealed record Unknown(string Name, double Scale, double Damping) : IVariable
{
    private static readonly int[] Wide = [64, 64];

    /// <summary>
    /// With a scale that suits a logarithm, and a damping that suits a yearly discount rate of a few percent.
    /// </summary>
    public Unknown(string Name) : this(Name, Scale: 0.1, Damping: 0.05)
    {
    }

    /// <summary>
    /// The yearly rates at which two slow errors decay, if they are known: one that is the same everywhere, and the
    /// fastest of those that are linear in the features. The solver over-relaxes both. Infinity leaves one alone.
    /// </summary>
    public (double Constant, double Linear)? SlowDecay { get; init; }

    /// <summary>The widths of its network's hidden layers.</summary>
    public IReadOnlyList<int> Hidden { get; init; } = Wide;

    /// <summary>The weight in Huang's loss of its squared mismatch, which is measured in units of its scale.</summary>
    public double LossWeight { get; init; } = 1;

    /// <summary>Whether it is the same at every node.</summary>
    public bool IsUniform { get; init; }
}
