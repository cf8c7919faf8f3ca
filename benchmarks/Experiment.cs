using Ergodic.Runtime;
using Ergodic.Tests;

namespace Ergodic.Benchmarks;

/// <summary>One training run, and how to judge what it exports.</summary>
internal sealed record Experiment(
    string Model, string Options, double SecondsAllowed, Func<Bundle, IEnumerable<Measurement>> Measure)
{
    /// <summary>A paper's own method need not certify, but must lower its loss.</summary>
    public bool IsPaper => Options.Contains("--preset paper", StringComparison.Ordinal);

    /// <summary>What the paper reports of the same problem.</summary>
    public string Paper { get; init; } = "";

    public string Name => $"{Model} {Options}".TrimEnd();

    /// <summary>The measure of a run that has no reference solution, and need only be certified.</summary>
    public static IEnumerable<Measurement> NoReference(Bundle bundle) => [];
}

/// <summary>What a run of an <see cref="Experiment"/> gave.</summary>
/// <param name="Experiment">The experiment.</param>
/// <param name="Seconds">The wall time of training, export and certification.</param>
/// <param name="Exit">The exit code of ergodic-train.</param>
/// <param name="Errors">Its errors, or null if it wrote no bundle.</param>
internal sealed record RunResult(Experiment Experiment, double Seconds, int Exit, Measurement[]? Errors)
{
    private const int NotCertified = 3;

    public bool Finished => Exit == 0 || (Exit == NotCertified && Experiment.IsPaper);

    public bool Passed => Finished && Errors is not null && Errors.All(error => error.Passed);
}
