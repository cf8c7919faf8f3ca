using System.Security.Cryptography;
using Ergodic.Export;
using Ergodic.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Training;

/// <summary>What to estimate while solving.</summary>
internal sealed record EstimationOptions(string[] Parameters, string TargetsFile, int Starts = 1, Search Search = Search.Random)
{
    /// <summary>Which of the starts to try.</summary>
    public Shard Shard { get; init; } = Shard.Whole;

    /// <summary>Hears every trial once the last has ended, even if none found an equilibrium.</summary>
    public Action<TrialRecord[]>? Concluded { get; init; }

    /// <summary>All that a checkpoint depends on, the targets' contents included.</summary>
    public override string ToString() => $"{string.Join(",", Parameters)} from {Starts} {Search} starts, with targets "
        + Convert.ToHexStringLower(SHA256.HashData(Contents.SelectMany(File.ReadAllBytes).ToArray()))[..8];

    // Parquet targets may be a folder of parts.
    private IEnumerable<string> Contents =>
        Directory.Exists(TargetsFile) ? Directory.GetFiles(TargetsFile).Order(StringComparer.Ordinal) : [TargetsFile];
}

/// <summary>Compares a model's results with targets: in standard errors if they have some, and otherwise in proportion.</summary>
internal sealed class MomentMatch
{
    private const double Elasticity = 1e-3;

    private readonly string[] parameters;
    private readonly int[] places;

    public MomentMatch(EstimationOptions options, string[] results)
    {
        (parameters, Targets) = (options.Parameters, Runtime.Targets.Read(options.TargetsFile, results));
        if (Targets.Count < parameters.Length)
        {
            throw new InputException(
                $"There are fewer moments than parameters: {options.TargetsFile} has {Targets.Count}, and --estimate names "
                + $"{parameters.Length}. Add targets, from {string.Join(", ", results)}, or estimate fewer parameters.");
        }
        if (Targets.FirstOrDefault(target => Scale(target) == 0) is { } zero)
            throw new InputException($"{zero.Origin}: a target of 0 has no relative error. Give the targets a column se.");
        places = [.. Targets.Select(target => Array.IndexOf(results, target.Moment))];
    }

    public IReadOnlyList<Target> Targets { get; }

    /// <summary>The largest gap that counts as a match. With more moments than parameters, none need be met exactly.</summary>
    public double Limit => Targets[0].StandardError is not null ? 4 : Targets.Count > parameters.Length ? 1e-2 : 1e-3;

    public ResultCheck Check => results => new(
        "targets", Tensor.Stack([.. Targets.Select(target => (results[target.Moment] - target.Value) / Scale(target))]), Limit,
        $"largest gap between a moment and its target, {(Targets[0].StandardError is null ? "relative" : "in standard errors")}");

    public Vector<double> Gaps(double[] results) =>
        Vector<double>.Build.Dense(Targets.Count, i => (results[places[i]] - Targets[i].Value) / Scale(Targets[i]));

    /// <summary>
    /// The parameters along which the moments hardly move, given the gaps' slopes in relative changes. The solution's own error
    /// would decide those.
    /// </summary>
    public string[] Unidentified(Matrix<double> slopes, double precision)
    {
        var svd = slopes
            .MapIndexed((i, _, slope) => slope * Scale(Targets[i]) / Math.Max(Math.Abs(Targets[i].Value), Scale(Targets[i])))
            .Svd();
        return [.. parameters.Where((_, j) => Enumerable.Range(0, parameters.Length)
            .Any(k => svd.S[k] < Math.Max(Elasticity, 30 * precision) && Math.Abs(svd.VT[k, j]) > 0.2))];
    }

    public string Describe(double[] results) =>
        string.Join(", ", Targets.Select((target, i) => $"{target.Moment} = {results[places[i]]:G6} against {target.Value:G6}"));

    private static double Scale(Target target) => target.StandardError ?? Math.Abs(target.Value);
}
