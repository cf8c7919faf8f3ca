namespace Ergodic.Training;

/// <summary>A state of a <see cref="ControlModel"/>.</summary>
public sealed record PathState(string Name, string Unit, string Description) : Quantity(Name, Unit, Description)
{
    /// <summary>Whether it only keeps account along a path, so that no policy or value depends on it.</summary>
    public bool IsAccount { get; init; }
}
