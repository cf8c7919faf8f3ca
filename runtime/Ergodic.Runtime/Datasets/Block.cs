namespace Ergodic.Runtime;

/// <summary>Consecutive economies, or consecutive agents.</summary>
internal readonly record struct Block(int Index, int First, int Count);
