namespace Ergodic.Runtime;

/// <summary>Which shock to follow, and along which paths. Time is in years.</summary>
public sealed record ResponseSettings
{
    /// <summary>
    /// The name of a Brownian shock, a jump or a regime, or its number from 1 with the Brownian ones first. By default
    /// the first.
    /// </summary>
    public string? Shock { get; init; }

    /// <summary>
    /// The standard deviations, of either sign, of a whole Brownian shock. By default the response is the derivative.
    /// </summary>
    public double? Size { get; init; }

    /// <summary>
    /// The time for which each path is simulated before the shock. A long one draws its start from the stationary
    /// distribution.
    /// </summary>
    public double BurnIn { get; init; }

    /// <summary>Paths with later shocks, over which the mean and the quantiles are taken.</summary>
    public int Paths { get; init; } = 200;

    /// <summary>The last date. By default 20, or the end of a finite horizon.</summary>
    public double? Years { get; init; }

    /// <summary>The time between rows. By default a quarter, or a finite horizon's period.</summary>
    public double? Every { get; init; }

    /// <inheritdoc cref="SimulationSettings.Dt"/>
    public double? Dt { get; init; }

    /// <inheritdoc cref="SimulationSettings.Seed"/>
    public long Seed { get; init; }

    /// <inheritdoc cref="SimulationSettings.Start"/>
    public Table? Start { get; init; }

    /// <inheritdoc cref="SimulationSettings.Set"/>
    public IReadOnlyDictionary<string, double> Set { get; init; } = new Dictionary<string, double>();

    /// <inheritdoc cref="SimulationSettings.Threads"/>
    public int? Threads { get; init; }
}
