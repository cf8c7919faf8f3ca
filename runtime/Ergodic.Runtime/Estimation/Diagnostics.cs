using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// Turns a finished <see cref="Estimator"/> into estimates, tables and warnings, which docs/estimation.md describes.
/// The estimator works in the unit cube, so its figures are multiplied or divided here by the widths of the ranges.
/// </summary>
internal sealed class Diagnostics
{
    // The critical values of two-sided 5% tests: the normal's, and that of chi-squared with one degree of freedom.
    private const double Significance = 0.05, Normal95 = 1.959963984540054, ChiSquared95 = 3.84;

    // An estimate within this share of its range from an end is on the edge.
    private const double Edge = 0.01;

    // A singular value of the scaled Jacobian is flat below this share of the largest, or below this size. It then
    // tells against each parameter whose loading on it is above the last figure.
    private const double FlatShare = 1e-6, FlatSize = 1e-3, LeastLoading = 0.2;

    // Two minima are distinct if some parameter differs by a share of its range plus some standard errors.
    private const double DistinctInRange = 0.1, DistinctInErrors = 3;

    // Without noise, objectives this close are a tie.
    private const double ExactTie = 1e-8;

    // A target is missed by a gap above this many standard errors or, without noise, above this share of the target.
    private const double MissInErrors = 2, MissInProportion = 1e-3;

    // A profile has points across the whole range, and more at half a standard error apart on each side of the
    // estimate.
    private const int ProfilePoints = 41, ProfileHalfSteps = 8;

    private readonly Estimator estimator;
    private readonly string[] names;
    private readonly Inference inference;
    private readonly JTest? test;
    private readonly Vector<double> gaps, scales, widths;

    // Of the Jacobian in units of the scales. Each row of the directions is a right singular vector.
    private readonly Vector<double> singularValues;
    private readonly Matrix<double> singularDirections;
    private readonly (int Moment, int Parameter)[] pairs;

    private Diagnostics(Estimator estimator)
    {
        this.estimator = estimator;
        names = estimator.Names;
        inference = estimator.Infer();
        test = estimator.Source.HasSamplingError ? inference.Test() : null;
        gaps = estimator.Gaps;
        scales = estimator.Scales();
        widths = Vector<double>.Build.Dense(names.Length, i => estimator.Value(i, 1) - estimator.Value(i, 0));
        var svd = (Matrix<double>.Build.DenseOfDiagonalVector(1 / scales) * estimator.Jacobian).Svd();
        (singularValues, singularDirections) = (svd.S, svd.VT);
        pairs = [..
            from moment in Enumerable.Range(0, gaps.Count)
            from parameter in Enumerable.Range(0, names.Length)
            select (moment, parameter)];
    }

    public static Estimation Of(Estimator estimator, EstimationSettings settings, bool certifies)
    {
        Diagnostics diagnostics = new(estimator);
        Bundle bundle = estimator.Bundle;
        Certificate certificate = certifies
            ? Certifier.Measure(bundle, settings.Seed, estimator.Parameters(estimator.Point))
            : bundle.Certificate;
        IMomentSource source = estimator.Source;
        DataBesideModel? comparison = source.Compare(estimator.Parameters(estimator.Point));
        string[] ofEstimate = [.. diagnostics.Warnings(certificate), .. comparison?.Warnings ?? []];
        Estimation.Header header = new(
            Format: 1,
            bundle.Model,
            bundle.Hash,
            settings,
            Method: $"{source.Method}; {estimator.Weights} weights",
            Warnings: [.. source.Assumptions, .. ofEstimate, .. source.Warnings],
            diagnostics.test,
            source.Summary,
            NoiseOnly: !source.HasSamplingError);
        Dictionary<string, (string Name, Array Values)[]> tables = new()
        {
            [Estimation.Fit] = diagnostics.FitTable(),
            [Estimation.Jacobian] = diagnostics.JacobianTable(),
            [Estimation.SingularValues] = diagnostics.SingularValuesTable(),
            [Estimation.Sensitivity] = diagnostics.SensitivityTable(),
            [Estimation.Profile] = diagnostics.ProfileTable(),
            [Estimation.Starts] = diagnostics.StartsTable(),
            [Estimation.CertificateTable] = CertificateTable(certificate),
        };
        if (comparison is not null) tables[Estimation.Series] = comparison.Table();
        return new(header, [.. estimator.Names.Select(diagnostics.WithInterval)], tables);
    }

    private static Array Column<T, TValue>(IEnumerable<T> rows, Func<T, TValue> value) => rows.Select(value).ToArray();

    private static (string, Array)[] CertificateTable(Certificate certificate) =>
    [
        ("check", Column(certificate.Checks, check => check.Name)),
        ("value", Column(certificate.Checks, check => check.Value)),
        ("limit", Column(certificate.Checks, check => check.Limit)),
        ("passed", Column(certificate.Checks, check => check.Passed ? 1 : 0)),
    ];

    private double Estimate(int parameter) => estimator.Value(parameter, estimator.Point[parameter]);

    private ParameterEstimate WithInterval(string name, int parameter)
    {
        double value = Estimate(parameter), error = inference.ErrorsWithBias[parameter] * widths[parameter];
        return new(name, value, error, Lower: value - Normal95 * error, Upper: value + Normal95 * error);
    }

    private IEnumerable<string> Warnings(Certificate certificate)
    {
        foreach ((int i, string name) in names.Index())
        {
            if (estimator.Point[i] is < Edge or > 1 - Edge)
            {
                yield return $"{name} = {Estimate(i):G6} is on the edge of its range, "
                    + $"{estimator.Value(i, 0)} to {estimator.Value(i, 1)}. The best fit may lie beyond it, "
                    + "and standard errors do not hold there. Train over a wider --range.";
            }
            if (IsWeaklyIdentified(i))
            {
                yield return $"{name} is weakly identified: these moments hardly tell the ends of its range apart. "
                    + "Add moments that it moves.";
            }
        }
        if (RivalMinimum() is { } rival)
        {
            string place = string.Join(", ", names.Select((name, i) => $"{name} = {estimator.Value(i, rival[i]):G4}"));
            yield return $"Another minimum fits about as well, at {place}. See starts.parquet.";
        }
        if (!estimator.Converged)
            yield return "The search did not settle, since the simulated moments are rough. Raise --economies.";
        if (estimator.HasNoise && Covariances.NearlyCollinear(estimator.Moments.Covariance) is [_, ..] collinear)
        {
            yield return "The moments' covariance is nearly singular: "
                + $"{Excerpt.List([.. collinear.Select(i => estimator.Source.Names[i])])} almost repeat each other. "
                + "Weights that leant on their difference would magnify small errors, so these are "
                + $"{estimator.Weights}, and standard errors and J allow it more variance. Leave one of them out.";
        }
        if (test is { PValue: < Significance })
        {
            yield return $"The J test rejects the model (p = {test.PValue:G2}), "
                + "and the intervals suppose that it is right. See which moments miss.";
        }
        double largestGap = gaps.PointwiseDivide(scales).InfinityNorm();
        bool isUntested = test is null || test.DegreesOfFreedom <= inference.Held.Count;
        if (isUntested && largestGap > (estimator.HasNoise ? MissInErrors : MissInProportion))
            yield return "No parameters in the box attain the targets. The estimate is only the nearest fit.";
        if (!certificate.Certified)
            yield return $"At the estimate, the solution fails its certificate: {certificate.Failures}.";
    }

    private bool IsWeaklyIdentified(int parameter)
    {
        double flat = Math.Max(FlatShare * singularValues[0], FlatSize);
        bool loadsOnFlatDirection = Enumerable.Range(0, singularValues.Count)
            .Any(k => singularValues[k] < flat && Math.Abs(singularDirections[k, parameter]) > LeastLoading);
        bool intervalExceedsRange = 2 * Normal95 * inference.Errors[parameter] > 1;
        return loadsOnFlatDirection || intervalExceedsRange;
    }

    // The end of a search that is far from the estimate, and yet does not fit significantly worse.
    private Vector<double>? RivalMinimum()
    {
        double least = estimator.Searches.Min(search => search.Objective);
        double tie = estimator.HasNoise ? ChiSquared95 : ExactTie;
        return estimator.Searches
            .Where(search => search.Objective < least + tie)
            .Select(search => search.Point)
            .FirstOrDefault(IsDistinct);

        bool IsDistinct(Vector<double> point) => Enumerable.Range(0, names.Length).Any(i =>
            Math.Abs(point[i] - estimator.Point[i]) > DistinctInRange + DistinctInErrors * inference.Errors[i]);
    }

    private (string, Array)[] FitTable()
    {
        return
        [
            ("moment", estimator.Source.Names),
            ("target", estimator.Source.Targets.ToArray()),
            ("model", estimator.Moments.Shown.ToArray()),
            ("se", estimator.Moments.Covariance.Diagonal().PointwiseSqrt().ToArray()),
            ("t", Column(Enumerable.Range(0, gaps.Count), TStatistic)),
        ];

        double? TStatistic(int moment) => estimator.Source.HasSamplingError ? inference.TStatistic(moment) : null;
    }

    private (string, Array)[] PairColumns() =>
    [
        ("moment", Column(pairs, pair => estimator.Source.Names[pair.Moment])),
        ("parameter", Column(pairs, pair => names[pair.Parameter])),
    ];

    private (string, Array)[] JacobianTable() =>
    [
        .. PairColumns(),
        ("slope", Column(pairs, pair => estimator.Jacobian[pair.Moment, pair.Parameter] / widths[pair.Parameter])),
        ("scaled", Column(pairs, pair => estimator.Jacobian[pair.Moment, pair.Parameter] / scales[pair.Moment])),
    ];

    private (string, Array)[] SensitivityTable()
    {
        Matrix<double> sensitivity = inference.Sensitivity;
        return
        [
            .. PairColumns(),
            ("sensitivity", Column(pairs, x => sensitivity[x.Parameter, x.Moment] * widths[x.Parameter])),
            ("scaled", Column(pairs, x => sensitivity[x.Parameter, x.Moment] * scales[x.Moment] / Unit(x.Parameter))),
        ];

        // As with the moments: the standard error or, where there is none, the size.
        double Unit(int parameter) =>
            estimator.HasNoise ? inference.Errors[parameter] : Math.Abs(Estimate(parameter)) / widths[parameter];
    }

    private (string, Array)[] SingularValuesTable() =>
    [
        ("singular_value", singularValues.ToArray()),
        .. names.Select((name, i) => ($"along_{name}", (Array)singularDirections.Column(i).ToArray())),
    ];

    // The least objective over the other parameters, with one held at each of some values.
    private (string, Array)[] ProfileTable()
    {
        List<(int Parameter, double Share, double Objective)> rows = [];
        for (int parameter = 0; parameter < names.Length; parameter++)
        {
            foreach (double share in ProfileShares(parameter))
            {
                Vector<double> start = estimator.Point.Clone();
                start[parameter] = share;
                (_, double objective) = estimator.Surrogate.Minimise(
                    start, estimator.Source.Targets, estimator.WeightRoot, held: parameter);
                rows.Add((parameter, share, objective));
            }
        }
        return
        [
            ("parameter", Column(rows, row => names[row.Parameter])),
            ("value", Column(rows, row => estimator.Value(row.Parameter, row.Share))),
            ("objective", Column(rows, row => row.Objective)),
        ];
    }

    private IEnumerable<double> ProfileShares(int parameter)
    {
        IEnumerable<double> acrossRange = Enumerable.Range(0, ProfilePoints).Select(k => k / (ProfilePoints - 1.0));
        IEnumerable<double> nearEstimate = Enumerable.Range(-ProfileHalfSteps, 2 * ProfileHalfSteps + 1)
            .Select(k => estimator.Point[parameter] + k * inference.Errors[parameter] / 2);
        return acrossRange.Concat(nearEstimate).Where(share => share is >= 0 and <= 1).Distinct().Order();
    }

    private (string, Array)[] StartsTable()
    {
        var searches = estimator.Searches;
        return
        [
            .. names.Select((name, i) => ($"start_{name}", Column(searches, x => estimator.Value(i, x.From[i])))),
            .. names.Select((name, i) => ($"end_{name}", Column(searches, x => estimator.Value(i, x.Point[i])))),
            ("objective", Column(searches, x => x.Objective)),
        ];
    }
}
