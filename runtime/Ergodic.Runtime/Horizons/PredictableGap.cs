using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// Tests a fitted value state by state: nothing known at a date should predict its gap from what is realised.
/// </summary>
/// <remarks>
/// <code>
/// 1. Simulate fresh paths, and keep the features and the gap at each date.
/// 2. At each date, project the gap on the features and, if those are few, on their squares and cubes.
/// 3. The mean square of that projection, less what noise alone would give, is the squared error of the value.
/// </code>
/// </remarks>
internal static class PredictableGap
{
    private const int MostDates = 24, FewFeatures = 8;

    // How many standard errors of the estimate are put down to sampling.
    private const double StandardErrorsAllowed = 3;

    /// <summary>The root mean square over states and dates.</summary>
    public static double Measure(Bundle bundle, string gap, RandomKey key, StartOf starts)
    {
        Manifest manifest = bundle.Manifest;
        (int periods, int paths) = (manifest.Horizon!.Periods, manifest.Horizon.Paths);
        using Economies economies = new(bundle, paths);
        using GraphRun terminal = new(bundle[BundleFiles.Terminal], paths);
        GraphRun step = economies.Step;
        for (int path = 0; path < paths; path++) step.Fill(path, starts(path, paths));

        Dictionary<int, Matrix<double>> features = [];
        int stride = (periods + MostDates - 1) / MostDates, recordWidth = step[Ports.Record].Length / paths;
        for (int period = 0; period < periods; period++, economies.Advance())
        {
            for (int path = 0; path < paths; path++) economies.Draw(path, key[path][period]);
            economies.Evaluate(manifest.Step);
            for (int path = 0; path < paths; path++)
                step[Ports.Record, path].CopyTo(terminal[Ports.Records, path][(period * recordWidth)..]);
            double[] seen = step[Ports.Features];
            if (period % stride == 0)
                features[period] = Matrix<double>.Build.DenseOfRowMajor(paths, seen.Length / paths, seen);
        }
        foreach (string state in manifest.States.Concat(manifest.Ranged)) step[state].CopyTo(terminal[state], 0);
        terminal.Run();

        Vector<double> GapAt(int period) => CreateVector.Dense(paths, path => terminal[gap, path][period]);
        return Math.Sqrt(features.Average(date => SquaredError(date.Value, GapAt(date.Key))));
    }

    private static double SquaredError(Matrix<double> features, Vector<double> gap)
    {
        if (!double.IsFinite(gap.Sum() + features.RowSums().Sum())) return double.NaN;

        // Noise adds leverage × residual² to the explained sum, path by path, however its variance differs across them.
        List<Vector<double>> basis = OrthonormalBasis(features);
        Vector<double> fitted = basis.Aggregate(0 * gap, (sum, axis) => sum + axis * (axis * gap));
        Vector<double> leverages = basis.Aggregate(0 * gap, (sum, axis) => sum + axis.PointwisePower(2));
        double noise = leverages * gap.PointwisePower(2) - leverages * fitted.PointwisePower(2);
        double allowance = Math.Max(noise, 0) * (1 + StandardErrorsAllowed * Math.Sqrt(2.0 / basis.Count));
        return Math.Max(fitted * fitted - allowance, 0) / gap.Count;
    }

    // Gram and Schmidt's method. A column that adds nothing, as where all paths have the same state, is left out.
    private static List<Vector<double>> OrthonormalBasis(Matrix<double> features)
    {
        const int PathsPerRegressor = 4;
        const double Negligible = 1e-8;

        Vector<double>[] centred = [.. features.EnumerateColumns().Select(column => column - column.Average())];
        IEnumerable<Vector<double>> columns = Enumerable.Range(1, centred.Length <= FewFeatures ? 3 : 1)
            .SelectMany(power => centred.Select(column => column.PointwisePower(power)));
        List<Vector<double>> basis = [CreateVector.Dense(features.RowCount, 1 / Math.Sqrt(features.RowCount))];
        foreach (Vector<double> column in columns.Take(features.RowCount / PathsPerRegressor))
        {
            Vector<double> rest = basis.Aggregate(column, (left, axis) => left - axis * (axis * left));
            if (rest.L2Norm() > Negligible * (1 + column.L2Norm())) basis.Add(rest.Normalize(2));
        }
        return basis;
    }
}
