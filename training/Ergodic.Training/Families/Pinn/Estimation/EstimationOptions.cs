using System.Security.Cryptography;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>How to choose the starts of an estimation after the first.</summary>
internal enum Search { Random, Bayes }

/// <summary>What to estimate while solving.</summary>
internal sealed record EstimationOptions(
    string[] Parameters, string TargetsFile, int Starts = 1, Search Search = Search.Random)
{
    /// <summary>Which of the starts to try.</summary>
    public Shard Shard { get; init; } = Shard.Whole;

    /// <summary>Hears every trial once the last has ended, even if none found an equilibrium.</summary>
    public Action<TrialRecord[]>? Concluded { get; init; }

    // Parquet targets may be a folder of parts.
    private IEnumerable<string> TargetFiles =>
        Directory.Exists(TargetsFile) ? Directory.GetFiles(TargetsFile).Order(StringComparer.Ordinal) : [TargetsFile];

    /// <summary>All that a checkpoint depends on, the targets' contents included.</summary>
    public override string ToString()
    {
        byte[] contents = [.. TargetFiles.SelectMany(File.ReadAllBytes)];
        string fingerprint = Convert.ToHexStringLower(SHA256.HashData(contents))[..8];
        return $"{string.Join(",", Parameters)} from {Starts} {Search} starts, with targets {fingerprint}";
    }
}
