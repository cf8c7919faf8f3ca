namespace Ergodic.Runtime;

/// <summary>The parameters and the first state of one path, out of a given count of paths.</summary>
internal delegate Dictionary<string, double[]> StartOf(int path, int paths);
