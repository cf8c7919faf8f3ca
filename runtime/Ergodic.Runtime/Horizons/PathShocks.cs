namespace Ergodic.Runtime;

/// <summary>The shocks of the paths on which finite-horizon policies are trained and measured.</summary>
internal static class PathShocks
{
    /// <summary>
    /// Fills one period's shocks. With antithetic paths, each odd path has the Brownian shocks of the path before it,
    /// with the opposite sign. Before the first period, the two also share their uniform draws.
    /// </summary>
    public static void Draw(Span<double> shocks, Shock[] kinds, RandomKey key, int path, int period, bool antithetic)
    {
        bool isMirror = antithetic && path % 2 == 1;
        RandomKey own = key[path][period];
        RandomKey shared = antithetic ? key[path & ~1][period] : own;
        RandomKey uniforms = period < 0 ? shared : own;
        double sign = isMirror ? -1 : 1;
        for (int i = 0; i < shocks.Length; i++)
        {
            shocks[i] = kinds[i].Kind == ShockKind.Brownian
                ? sign * NormalQuantile.Of(shared.ForAgent((uint)i))
                : uniforms[i].Uniform;
        }
    }
}
