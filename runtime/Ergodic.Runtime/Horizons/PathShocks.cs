namespace Ergodic.Runtime;

/// <summary>The shocks of the paths on which finite-horizon policies are trained and measured.</summary>
internal static class PathShocks
{
    /// <summary>With antithetic paths, each odd one has the Brownian shocks of the one before, reversed, and before the
    /// first period its uniform draws too.</summary>
    public static void Draw(Span<double> shocks, Shock[] kinds, RandomKey key, int path, int period, bool antithetic)
    {
        RandomKey own = key[path][period], shared = antithetic ? key[path & ~1][period] : own;
        double sign = antithetic && path % 2 == 1 ? -1 : 1;
        for (int i = 0; i < shocks.Length; i++)
        {
            shocks[i] = kinds[i].Kind == ShockKind.Brownian
                ? sign * NormalQuantile.Of(shared.ForAgent((uint)i))
                : (period < 0 ? shared : own)[i].Uniform;
        }
    }
}
