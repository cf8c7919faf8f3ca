namespace Ergodic.Runtime;

/// <summary>The exponents of the terms of a polynomial.</summary>
internal static class Powers
{
    /// <summary>All those in some variables that add up to at most a degree. The constant comes first.</summary>
    public static IEnumerable<int[]> UpTo(int variables, int degree) => variables == 0
        ? [[]]
        : Enumerable.Range(0, degree + 1)
            .SelectMany(own => UpTo(variables - 1, degree - own).Select(rest => (int[])[own, .. rest]));
}
