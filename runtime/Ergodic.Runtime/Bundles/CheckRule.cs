namespace Ergodic.Runtime;

/// <summary>How to measure one line of the certificate from an output of the residual graph.</summary>
/// <param name="Name">The line's name.</param>
/// <param name="Description">What it measures, and in which units.</param>
/// <param name="Output">An error, or with <paramref name="Damping"/> an equation's <see cref="LinearSystem"/>.</param>
/// <param name="Statistic">How the entries at all states become one number.</param>
/// <param name="Over">Which states.</param>
/// <param name="Limit">The most that passes.</param>
/// <param name="Damping">The rate at which the economy undoes an error, for <see cref="BackwardSweep"/>.</param>
internal sealed record CheckRule(
    string Name,
    string Description,
    string Output,
    Statistic Statistic,
    Coverage Over,
    double Limit,
    double? Damping = null);

/// <summary>The states at which a check is measured.</summary>
internal enum Coverage
{
    /// <summary>Paths from draws across the trained domain.</summary>
    Domain,

    /// <summary>Paths from the default state, after a burn-in.</summary>
    Simulated,

    /// <summary>Independent draws across the trained domain.</summary>
    Drawn,

    /// <summary>The means of an output of the terminal graph, over whole paths.</summary>
    Paths,

    /// <summary>One of the two figures of <see cref="Optimality"/>.</summary>
    Optimum,

    /// <summary>The error that builds up along discounted paths, wherever they go: see <c>PathsAhead</c>.</summary>
    Ahead,

    /// <summary>The long-run growth of the discount factor along the same paths.</summary>
    Transversality,

    /// <summary>
    /// The part of an output of the terminal graph, by period, that the features at that period predict.
    /// </summary>
    ByState,
}
