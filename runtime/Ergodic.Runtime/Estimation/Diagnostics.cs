using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>Turns a finished <see cref="Estimator"/> into estimates, tables and warnings.</summary>
internal sealed class Diagnostics
{
    private const double Normal95 = 1.959963984540054, Edge = 0.01;
    private const int ProfilePoints = 41;

    private readonly Estimator at;
    private readonly Inference inference;
    private readonly Vector<double> gaps, widths;
    private readonly (Vector<double> Values, Matrix<double> Axes) singular;
    private readonly (int Moment, int Parameter)[] pairs;

    private Diagnostics(Estimator at)
    {
        (this.at, gaps) = (at, at.Here.Values - at.Source.Targets);
        inference = new(gaps, at.Slopes, at.Here.Covariance, at.Root);
        widths = Vector<double>.Build.Dense(at.Names.Length, i => at.Value(i, 1) - at.Value(i, 0));
        var svd = (Matrix<double>.Build.DenseOfDiagonalVector(1 / at.Scales()) * at.Slopes).Svd();
        singular = (svd.S, svd.VT);
        pairs = [.. from k in Enumerable.Range(0, gaps.Count) from i in Enumerable.Range(0, at.Names.Length) select (k, i)];
    }

    public static Estimation Of(Estimator estimator, EstimationSettings settings, bool certifies)
    {
        Diagnostics own = new(estimator);
        Bundle bundle = estimator.Bundle;
        Certificate certificate = certifies
            ? Certifier.Measure(bundle, settings.Seed, estimator.Parameters(estimator.Point))
            : bundle.Certificate;
        ParameterEstimate[] estimates = [.. estimator.Names.Select((name, i) =>
        {
            (double value, double error) = (own.Estimate(i), own.inference.Errors[i] * own.widths[i]);
            return new ParameterEstimate(name, value, error, value - Normal95 * error, value + Normal95 * error);
        })];
        string weights = settings.Weights == Weighting.Identity || estimator.HasNoise
            ? $"{settings.Weights}".ToLowerInvariant()
            : "relative";
        Estimation.Header header = new(
            1, bundle.Model, bundle.Hash, settings, $"{estimator.Source.Method}; {weights} weights",
            [.. own.Warnings(certificate), .. estimator.Source.Warnings], own.inference.Test);
        return new(header, estimates, new()
        {
            [Estimation.Fit] = own.Fit(),
            [Estimation.Jacobian] = own.Jacobian(),
            [Estimation.SingularValues] = own.SingularValues(),
            [Estimation.Sensitivity] = own.Sensitivity(),
            [Estimation.Profile] = own.Profile(),
            [Estimation.Starts] = own.Starts(),
            [Estimation.CertificateTable] =
            [
                ("check", Column(certificate.Checks, x => x.Name)), ("value", Column(certificate.Checks, x => x.Value)),
                ("limit", Column(certificate.Checks, x => x.Limit)),
                ("passed", Column(certificate.Checks, x => x.Passed ? 1 : 0)),
            ],
        });
    }

    private static Array Column<T, TValue>(IEnumerable<T> rows, Func<T, TValue> value) => rows.Select(value).ToArray();

    private double Estimate(int parameter) => at.Value(parameter, at.Point[parameter]);

    private IEnumerable<string> Warnings(Certificate certificate)
    {
        foreach ((int i, string name) in at.Names.Index())
        {
            if (at.Point[i] is < Edge or > 1 - Edge)
            {
                yield return $"{name} = {Estimate(i):G6} is on the edge of its range, {at.Value(i, 0)} to {at.Value(i, 1)}. "
                    + "The best fit may lie beyond it, and standard errors and J do not hold there. Train over a wider --range.";
            }
            bool flat = singular.Values.Index().Any(x =>
                x.Item < Math.Max(1e-6 * singular.Values[0], 1e-3) && Math.Abs(singular.Axes[x.Index, i]) > 0.2);
            if (flat || 2 * Normal95 * inference.Errors[i] > 1)
            {
                yield return $"{name} is weakly identified: these moments hardly tell the ends of its range apart. "
                    + "Add moments that it moves.";
            }
        }
        double least = at.Searches.Min(search => search.Objective), near = at.HasNoise ? 3.84 : 1e-8;
        foreach (var other in at.Searches.Where(x => x.Objective < least + near
            && (x.Point - at.Point).Zip(inference.Errors).Any(gap => Math.Abs(gap.First) > 0.1 + 3 * gap.Second)).Take(1))
        {
            string place = string.Join(", ", at.Names.Select((name, i) => $"{name} = {at.Value(i, other.Point[i]):G4}"));
            yield return $"Another minimum fits about as well, at {place}. See starts.parquet.";
        }
        if (!at.Converged) yield return "The search did not settle, since the simulated moments are rough. Raise --economies.";
        if (inference.Test is { PValue: < 0.05 } test)
        {
            yield return $"The J test rejects the model (p = {test.PValue:G2}), and the intervals suppose that it is right. "
                + "See which moments miss.";
        }
        if (inference.Test is null && gaps.PointwiseDivide(at.Scales()).InfinityNorm() > (at.HasNoise ? 2 : 1e-3))
            yield return "No parameters in the box attain the targets. The estimate is only the nearest fit.";
        if (!certificate.Certified) yield return $"At the estimate, the solution fails its certificate: {certificate.Failures}.";
    }

    private (string, Array)[] Fit() =>
    [
        ("moment", at.Source.Names), ("target", at.Source.Targets.ToArray()), ("model", at.Here.Values.ToArray()),
        ("se", at.Here.Covariance.Diagonal().PointwiseSqrt().ToArray()),
        ("t", Column(gaps.Index(), x => inference.GapErrors[x.Index] > 1e-6 * at.Scales()[x.Index]
            ? x.Item / inference.GapErrors[x.Index]
            : (double?)null)),
    ];

    private (string, Array)[] ByPair() =>
        [("moment", Column(pairs, x => at.Source.Names[x.Moment])), ("parameter", Column(pairs, x => at.Names[x.Parameter]))];

    private (string, Array)[] Jacobian() =>
    [
        .. ByPair(), ("slope", Column(pairs, x => at.Slopes[x.Moment, x.Parameter] / widths[x.Parameter])),
        ("scaled", Column(pairs, x => at.Slopes[x.Moment, x.Parameter] / at.Scales()[x.Moment])),
    ];

    private (string, Array)[] Sensitivity() =>
    [
        .. ByPair(), ("sensitivity", Column(pairs, x => inference.Sensitivity[x.Parameter, x.Moment] * widths[x.Parameter])),
        ("scaled", Column(pairs, x => inference.Sensitivity[x.Parameter, x.Moment] * at.Scales()[x.Moment]
            / (at.HasNoise ? inference.Errors[x.Parameter] : Math.Abs(Estimate(x.Parameter)) / widths[x.Parameter]))),
    ];

    private (string, Array)[] SingularValues() =>
    [
        ("singular_value", singular.Values.ToArray()),
        .. at.Names.Select((name, i) => ($"along_{name}", (Array)singular.Axes.Column(i).ToArray())),
    ];

    // Across the whole range, and again across the estimate's own neighbourhood, which may be far narrower.
    private (string, Array)[] Profile()
    {
        (int Parameter, double Share, double Objective)[] rows = [.. at.Names.SelectMany((_, i) =>
            Enumerable.Range(0, ProfilePoints).Select(k => k / (ProfilePoints - 1.0))
                .Concat(Enumerable.Range(-8, 17).Select(k => at.Point[i] + k * inference.Errors[i] / 2))
                .Where(share => share is >= 0 and <= 1).Distinct().Order()
                .Select(share => (i, share, at.Surrogate.Minimise(
                    at.Point.MapIndexed((j, x) => j == i ? share : x, Zeros.Include),
                    at.Source.Targets, at.Root, held: i).Objective)))];
        return
        [
            ("parameter", Column(rows, x => at.Names[x.Parameter])), ("value", Column(rows, x => at.Value(x.Parameter, x.Share))),
            ("objective", Column(rows, x => x.Objective)),
        ];
    }

    private (string, Array)[] Starts() =>
    [
        .. at.Names.Select((name, i) => ($"start_{name}", Column(at.Searches, x => at.Value(i, x.From[i])))),
        .. at.Names.Select((name, i) => ($"end_{name}", Column(at.Searches, x => at.Value(i, x.Point[i])))),
        ("objective", Column(at.Searches, x => x.Objective)),
    ];
}
