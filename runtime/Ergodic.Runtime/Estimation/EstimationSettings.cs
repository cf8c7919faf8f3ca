namespace Ergodic.Runtime;

/// <summary>How gaps between the model's moments and their targets are weighted.</summary>
public enum Weighting
{
    /// <summary>In two steps, by the inverse of the gaps' covariance.</summary>
    Optimal,

    /// <summary>Each by the inverse of its own variance.</summary>
    Diagonal,

    /// <summary>All alike, in their own units.</summary>
    Identity,
}

/// <summary>Where the covariance of the data's moments comes from.</summary>
public enum CovarianceSource
{
    /// <summary>The data if they are long enough, and the replicas for all that they cannot show.</summary>
    Auto,

    /// <summary>The data: Newey-West, or clustered by unit.</summary>
    Data,

    /// <summary>Replicas of the data, simulated at the estimate.</summary>
    Replicas,
}

/// <summary>
/// What to estimate from, and how. Give either <see cref="Data"/> or <see cref="Targets"/>. Time is in years.
/// </summary>
public sealed record EstimationSettings
{
    /// <summary>A time series or a panel: in CSV, Excel, Stata or Parquet, or a folder of Parquet parts.</summary>
    public string? Data { get; init; }

    /// <summary>A TOML file that chooses the moments of the data, and maps and transforms their columns.</summary>
    public string? Moments { get; init; }

    /// <summary>A file with the columns moment, value and, if known, se.</summary>
    public string? Targets { get; init; }

    /// <summary>Where the targets are exact, the first two kinds weight gaps in proportion to them.</summary>
    public Weighting Weights { get; init; }

    /// <summary>With data, where the covariance of their moments comes from.</summary>
    public CovarianceSource Covariance { get; init; }

    /// <summary>The replicas that measure it, if any do. By default 200, or ten for each moment.</summary>
    public int? Replicas { get; init; }

    /// <summary>The points of the box from which the search starts.</summary>
    public int Starts { get; init; } = 8;

    /// <summary>The economies simulated at each trial of the parameters.</summary>
    public int Economies { get; init; } = 16;

    /// <summary>With targets, the agents of each economy, if a moment needs any. By default 1,000.</summary>
    public int? Agents { get; init; }

    /// <summary>With targets, the length of each simulation, as in <see cref="SimulationSettings.Years"/>.</summary>
    public double? Years { get; init; }

    /// <summary>The time between observations. Data with dates of the calendar need none.</summary>
    public double? Every { get; init; }

    /// <inheritdoc cref="SimulationSettings.Dt"/>
    public double? Dt { get; init; }

    /// <summary>
    /// The time simulated before the first observation. By default 20, or none with a finite horizon.
    /// </summary>
    public double? BurnIn { get; init; }

    /// <inheritdoc cref="SimulationSettings.Seed"/>
    public long Seed { get; init; }

    /// <summary>Values of ranged parameters that are not to be estimated.</summary>
    public IReadOnlyDictionary<string, double> Set { get; init; } = new Dictionary<string, double>();

    /// <inheritdoc cref="SimulationSettings.Threads"/>
    public int? Threads { get; init; }
}
