using Ergodic.Export;
using Ergodic.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Training;

/// <summary>
/// Compares a model's results with their targets. A gap is a result less its target: in standard errors if the targets
/// have them, and otherwise relative to the target.
/// </summary>
internal sealed class MomentMatch
{
    private readonly string[] parameters;
    private readonly IReadOnlyList<Target> targets;

    // Where each target's moment is among the results.
    private readonly int[] resultIndices;

    public MomentMatch(EstimationOptions options, string[] resultNames)
    {
        parameters = options.Parameters;
        targets = Targets.Read(options.TargetsFile, resultNames);
        if (targets.Count < parameters.Length)
        {
            throw new InputException(
                $"There are fewer moments than parameters: {options.TargetsFile} has {targets.Count}, and --estimate "
                + $"names {parameters.Length}. Add targets, from {string.Join(", ", resultNames)}, or estimate fewer "
                + "parameters.");
        }
        if (targets.FirstOrDefault(target => Unit(target) == 0) is { } zero)
        {
            throw new InputException(
                $"{zero.Origin}: a target of 0 has no relative error. Give the targets a column se.");
        }
        resultIndices = [.. targets.Select(target => Array.IndexOf(resultNames, target.Moment))];
    }

    /// <summary>The largest gap that counts as a match.</summary>
    public double Limit
    {
        get
        {
            // With more moments than parameters, none need be met exactly.
            const double InStandardErrors = 4, IfOveridentified = 1e-2, IfJustIdentified = 1e-3;
            if (HasStandardErrors) return InStandardErrors;
            return targets.Count > parameters.Length ? IfOveridentified : IfJustIdentified;
        }
    }

    // Either all targets have them or none does.
    private bool HasStandardErrors => targets[0].StandardError is not null;

    /// <summary>The certificate's line on the targets.</summary>
    public Requirement Check(IReadOnlyDictionary<string, Tensor> results)
    {
        Tensor[] gaps = [.. targets.Select(target => (results[target.Moment] - target.Value) / Unit(target))];
        string unit = HasStandardErrors ? "in standard errors" : "relative";
        return new("targets", Tensor.Stack(gaps), Limit, $"largest gap between a moment and its target, {unit}");
    }

    /// <summary>
    /// The weighted sum of squared gaps, as a term of a loss. Standard errors set the weights, at the same overall size
    /// as relative gaps would have. Without them the moments' own weights count.
    /// </summary>
    public Tensor Loss(IReadOnlyList<Port> results, IReadOnlyList<StationaryMoment> moments)
    {
        double size = targets.Average(target => Math.Pow(Math.Max(Math.Abs(target.Value) / Unit(target), 1), 2));
        Tensor Term(Target target, int index)
        {
            double? own = HasStandardErrors ? null : moments.FirstOrDefault(x => x.Name == target.Moment)?.Weight;
            double weight = own ?? 1 / (size * Unit(target) * Unit(target));
            return weight * Tensor.Square(results[index].Value - target.Value);
        }
        return targets.Zip(resultIndices, Term).Aggregate((sum, term) => sum + term);
    }

    public Vector<double> Gaps(double[] results) => Vector<double>.Build.Dense(
        targets.Count, i => (results[resultIndices[i]] - targets[i].Value) / Unit(targets[i]));

    /// <summary>
    /// The parameters that are not locally identified: those with a part in some direction along which the moments
    /// hardly move. The directions are the singular vectors of the moments' elasticities.
    /// </summary>
    /// <param name="jacobian">The derivatives of the gaps by relative changes in the parameters.</param>
    /// <param name="precision">The relative error of the moments, which would decide the estimate along those.</param>
    public string[] Unidentified(Matrix<double> jacobian, double precision)
    {
        const double LeastElasticity = 1e-3, LeastMultipleOfPrecision = 30, LeastLoading = 0.2;

        // A target that is within a standard error of zero is too small to divide by.
        Matrix<double> elasticities = jacobian.MapIndexed((row, _, derivative) =>
            derivative * Unit(targets[row]) / Math.Max(Math.Abs(targets[row].Value), Unit(targets[row])));
        var svd = elasticities.Svd();

        double threshold = Math.Max(LeastElasticity, LeastMultipleOfPrecision * precision);
        int[] flatDirections = [.. Enumerable.Range(0, parameters.Length).Where(k => svd.S[k] < threshold)];
        bool IsUnidentified(int parameter) => flatDirections.Any(k => Math.Abs(svd.VT[k, parameter]) > LeastLoading);
        return [.. parameters.Where((_, parameter) => IsUnidentified(parameter))];
    }

    public string Describe(double[] results) => string.Join(", ", targets.Zip(
        resultIndices, (target, index) => $"{target.Moment} = {results[index]:G6} against {target.Value:G6}"));

    private static double Unit(Target target) => target.StandardError ?? Math.Abs(target.Value);
}
