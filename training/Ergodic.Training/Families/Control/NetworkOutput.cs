namespace Ergodic.Training;

/// <summary>A number, or with a length a vector, that one of a <see cref="ControlModel"/>'s networks gives.</summary>
public sealed record NetworkOutput(string Name, string Description) : Quantity(Name, "", Description);
