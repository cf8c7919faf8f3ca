using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>A Monte Carlo mean and its standard error.</summary>
internal readonly record struct Average(double Mean, double Error);

/// <summary>Monte Carlo means of the statistics of a finite-horizon problem's whole paths.</summary>
/// <remarks>
/// <code>
/// 1. Run batches of paths through step.onnx, and give their records to terminal.onnx for the statistics.
/// 2. Average each antithetic pair into one independent observation.
/// 3. If asked, subtract the least-squares fit on the control variates, whose true means are zero.
/// </code>
/// </remarks>
internal static class FreshPaths
{
    private const int PathsInBatch = 128;

    // With fewer observations than this for each control variate, the regression would overfit.
    private const int ObservationsPerVariate = 10;

    // These keep the Gram matrix positive definite if a variate repeats another, or is always zero.
    private const double RelativeRidge = 1e-10, AbsoluteRidge = 1e-100;

    /// <summary>Each entry of each output. Single numbers are corrected by the control variates, if asked.</summary>
    public static IReadOnlyDictionary<string, Average[]> Measure(
        Bundle bundle, int paths, RandomKey key, bool variates, Workers workers, StartOf? starts = null)
    {
        Dictionary<string, double[]> defaultState = new Start(bundle).State;
        starts ??= (_, _) => defaultState;

        // Antithetic pairs of paths share a start.
        int batchSize = Math.Min(paths, PathsInBatch);
        var batches = new Dictionary<string, double[]>[(paths + batchSize - 1) / batchSize];
        workers.ForEach(batches.Length, (batch, _) => batches[batch] =
            RunBatch(bundle, (int)batch * batchSize, batchSize, key, path => starts(path / 2, paths / 2)));

        Matrix<double> controlVariates = Observations(Ports.Variates);
        Dictionary<string, Average[]> means = [];
        foreach (string name in batches[0].Keys.Where(name => name != Ports.Variates))
        {
            Matrix<double> observations = Observations(name);
            bool corrects = variates && observations.ColumnCount == 1;
            means[name] = [.. observations.EnumerateColumns()
                .Select(values => Mean(corrects ? Corrected(values, controlVariates) : values))];
        }
        return means;

        // One row for each independent path or antithetic pair, and one column for each entry of the output.
        Matrix<double> Observations(string name)
        {
            double[] all = [.. batches.SelectMany(batch => batch[name])];
            int width = batches[0][name].Length / batchSize;
            int pathsInRow = bundle.Manifest.Horizon!.Antithetic ? 2 : 1;
            return Matrix<double>.Build.Dense(all.Length / width / pathsInRow, width, (row, entry) =>
            {
                int first = row * pathsInRow, last = first + pathsInRow - 1;
                return (all[first * width + entry] + all[last * width + entry]) / 2;
            });
        }
    }

    private static Vector<double> Corrected(Vector<double> values, Matrix<double> variates)
    {
        bool areEnough = values.Count > ObservationsPerVariate * variates.ColumnCount;
        if (!areEnough || !double.IsFinite(values.Sum() + variates.ColumnSums().Sum())) return values;

        Vector<double> means = variates.ColumnSums() / values.Count;
        Matrix<double> centred = variates.MapIndexed((_, column, x) => x - means[column]);
        Matrix<double> gram = centred.TransposeThisAndMultiply(centred);
        gram.SetDiagonal(gram.Diagonal() * (1 + RelativeRidge) + AbsoluteRidge);
        Vector<double> covariances = centred.TransposeThisAndMultiply(values - values.Average());
        Vector<double> coefficients = gram.Cholesky().Solve(covariances);
        return values - variates * coefficients;
    }

    private static Average Mean(Vector<double> values)
    {
        int count = values.Count;
        double mean = values.Average();
        return new(mean, count > 1 ? (values - mean).L2Norm() / Math.Sqrt(count * (count - 1.0)) : 0);
    }

    // The statistics of some consecutive paths, and the sums of their control variates over all periods.
    private static Dictionary<string, double[]> RunBatch(
        Bundle bundle, int firstPath, int count, RandomKey key, Func<int, Dictionary<string, double[]>> startOf)
    {
        Manifest manifest = bundle.Manifest;
        Horizon horizon = manifest.Horizon!;
        Shock[] shocks = [.. manifest.Shocks];
        using Economies economies = new(bundle, count);
        using GraphRun terminal = new(bundle[BundleFiles.Terminal], count);
        GraphRun step = economies.Step;
        for (int row = 0; row < count; row++) step.Fill(row, startOf(firstPath + row));

        int recordWidth = step[Ports.Record].Length / count;
        double[] variates = step[Ports.Variates], variateSums = new double[variates.Length];
        for (int period = 0; period < horizon.Periods; period++)
        {
            for (int row = 0; row < count; row++)
                PathShocks.Draw(step[Ports.Shocks, row], shocks, key, firstPath + row, period, horizon.Antithetic);
            economies.Evaluate(manifest.Step);
            for (int row = 0; row < count; row++)
                step[Ports.Record, row].CopyTo(terminal[Ports.Records, row][(period * recordWidth)..]);
            for (int i = 0; i < variateSums.Length; i++) variateSums[i] += variates[i];
            economies.Advance();
        }
        foreach (string state in manifest.States.Concat(manifest.Ranged)) step[state].CopyTo(terminal[state], 0);
        terminal.Run();

        Dictionary<string, double[]> statistics = terminal.Outputs
            .Except([Ports.Costate, Ports.RecordSlopes])
            .ToDictionary(name => name, name => terminal[name].ToArray());
        statistics.Add(Ports.Variates, variateSums);
        return statistics;
    }
}
