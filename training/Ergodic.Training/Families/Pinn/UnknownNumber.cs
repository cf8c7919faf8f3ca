namespace Ergodic.Training;

/// <summary>A positive number that a <see cref="PinnModel"/> solves for, such as a price or a free boundary.</summary>
public sealed record UnknownNumber(string Name, double Guess) : IVariable
{
    /// <summary>Lets it stand in <see cref="PinnModel.Scalars"/>.</summary>
    public static implicit operator (string Name, double Guess)(UnknownNumber unknown) => (unknown.Name, unknown.Guess);
}
