namespace Ergodic.Runtime;

// The parts of a manifest that a model's author writes.

/// <summary>One entry of the step graph's input <c>shocks</c>.</summary>
public sealed record Shock(string Name, ShockKind Kind)
{
    /// <summary>A Brownian shock, from its name alone.</summary>
    public static implicit operator Shock(string name) => new(name, ShockKind.Brownian);

    internal static string Describe(IEnumerable<Shock> shocks) => "standard draws: "
        + string.Join(", ", shocks.Select(x => $"{x.Name} ({(x.Kind == ShockKind.Brownian ? "normal" : "uniform")})"));
}

/// <summary>The law of a shock's standard draw.</summary>
public enum ShockKind
{
    /// <summary>A standard normal draw: the increment of a Brownian motion over the root of the step length.</summary>
    Brownian,

    /// <summary>A uniform draw. The jump happens if it is below the jump's chance, so never at 1.</summary>
    Jump,

    /// <summary>A uniform draw for any other use.</summary>
    Uniform,
}

/// <summary>A statistic of a distribution.</summary>
public enum MomentKind
{
    /// <summary>The mean.</summary>
    Mean,

    /// <summary>The standard deviation over the mean.</summary>
    Variation,
}

/// <summary>Columns of the panel that record switches of type, such as trades.</summary>
/// <param name="Count">The column that counts an agent's switches since its last row. It is null at t = 0.</param>
/// <param name="Mark">
/// The column that holds the value of an observable at the latest of those switches, and null if there was none.
/// </param>
/// <param name="Observable">That observable.</param>
public sealed record SwitchRecord(string Count, string Mark, string Observable);

/// <summary>How the errors at many states become one line of the certificate.</summary>
public enum Statistic
{
    /// <summary>The largest in size.</summary>
    Max,

    /// <summary>The root mean square.</summary>
    Rms,
}
