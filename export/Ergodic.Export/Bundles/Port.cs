namespace Ergodic.Export;

/// <summary>A named input or output of a graph, with what a reader needs to understand it.</summary>
public sealed record Port(string Name, Tensor Value, string Unit, string Description, int? Levels = null);
