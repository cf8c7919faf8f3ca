namespace Ergodic.Runtime;

/// <summary>What to simulate. Time is in years.</summary>
public sealed record SimulationSettings
{
    /// <summary>Independent economies, each with aggregate shocks of its own.</summary>
    public int Economies { get; init; } = 1;

    /// <summary>
    /// Agents in the panel of each economy; 0 for aggregates alone. By default 1,000 if the model has agents.
    /// </summary>
    public int? Agents { get; init; }

    /// <summary>The last date. By default 100, or the end of a finite horizon.</summary>
    public double? Years { get; init; }

    /// <summary>
    /// The time between rows. It must divide <see cref="Years"/>. By default 1, or a finite horizon's period.
    /// </summary>
    public double? Every { get; init; }

    /// <summary>
    /// The step length, which must divide <see cref="Every"/>. By default the longest that does, up to the bundle's
    /// own.
    /// </summary>
    public double? Dt { get; init; }

    /// <summary>The time simulated before t = 0, rounded up to whole steps.</summary>
    public double BurnIn { get; init; }

    /// <summary>The same seed gives the same numbers, whatever the count of threads.</summary>
    public long Seed { get; init; }

    /// <summary>The agents' first distribution, as a weighted sample: their state columns and <c>mass</c>.</summary>
    public Table? Start { get; init; }

    /// <summary>First values of scalar states, by column name.</summary>
    public IReadOnlyDictionary<string, double> Set { get; init; } = new Dictionary<string, double>();

    /// <summary>Turns the aggregate shocks off. Agents keep their own.</summary>
    public bool NoShocks { get; init; }

    /// <summary>By default, one for each core.</summary>
    public int? Threads { get; init; }
}
