using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>How one trial of an estimation during training ended: a row of a bundle's trials.parquet.</summary>
/// <param name="Start">The parameters that it began at.</param>
/// <param name="Gap">The largest gap between a moment and its target.</param>
/// <param name="Verdict">The outcome, in a word or two.</param>
/// <param name="Estimate">Where it ended, or null if the start has no equilibrium.</param>
[JsonNumberHandling(JsonNumberHandling.AllowNamedFloatingPointLiterals)]
internal sealed record TrialRecord(double[] Start, double Gap, string Verdict, double[]? Estimate = null)
{
    public const string Converged = "converged";

    /// <summary>The column of trials.parquet and training.parquet that numbers the trials from 1.</summary>
    public const string NumberColumn = "trial";

    /// <summary>The least is the best.</summary>
    internal (bool, bool, double) Rank => (Estimate is null, Verdict != Converged, Gap);

    public static byte[] ToParquet(string model, string[] parameters, TrialRecord[] trials) => ParquetOutput.Bytes(
        [
            (NumberColumn, Enumerable.Range(1, trials.Length).ToArray()),
            .. parameters.Select((name, i) => ($"start_{name}", (Array)trials.Select(x => x.Start[i]).ToArray())),
            .. parameters.Select((name, i) => (name, (Array)trials.Select(x => x.Estimate?[i]).ToArray())),
            ("gap", trials.Select(x => x.Estimate is null ? null : (double?)x.Gap).ToArray()),
            ("outcome", trials.Select(x => x.Verdict).ToArray()),
        ],
        new Dictionary<string, string> { ["ergodic.model"] = model });
}
