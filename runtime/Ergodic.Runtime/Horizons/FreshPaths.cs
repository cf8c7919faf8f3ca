using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>A Monte Carlo mean and its standard error.</summary>
internal readonly record struct Average(double Mean, double Error);

/// <summary>
/// Runs whole paths of a finite-horizon bundle through step.onnx, and averages what terminal.onnx makes of them.
/// </summary>
internal static class FreshPaths
{
    private const int Lane = 128;

    /// <summary>Each entry of each output. Single numbers are corrected by the control variates, if asked.</summary>
    public static IReadOnlyDictionary<string, Average[]> Measure(
        Bundle bundle, int paths, RandomKey key, bool variates, Workers workers, StartOf? starts = null)
    {
        Dictionary<string, double[]> usual = new Start(bundle).State;
        starts ??= (_, _) => usual;
        int size = Math.Min(paths, Lane), group = bundle.Manifest.Horizon!.Antithetic ? 2 : 1;
        var lanes = new Dictionary<string, double[]>[(paths + size - 1) / size];
        workers.ForEach(lanes.Length, (lane, _) =>
            lanes[lane] = Run(bundle, (int)lane * size, size, key, path => starts(path / 2, paths / 2)));

        // One row for each independent path or pair.
        Matrix<double> Rows(string name)
        {
            (double[] all, int width) = ([.. lanes.SelectMany(lane => lane[name])], lanes[0][name].Length / size);
            return Matrix<double>.Build.Dense(
                all.Length / width / group, width,
                (i, j) => (all[i * group * width + j] + all[(i * group + group - 1) * width + j]) / 2);
        }

        Matrix<double> noise = Rows(Ports.Variates);
        return lanes[0].Keys.Where(name => name != Ports.Variates).ToDictionary(name => name, name =>
        {
            Matrix<double> rows = Rows(name);
            return rows.EnumerateColumns()
                .Select(values => Mean(values, variates && rows.ColumnCount == 1 ? noise : null)).ToArray();
        });
    }

    private static Average Mean(Vector<double> values, Matrix<double>? noise)
    {
        int count = values.Count;
        if (noise is not null && count > 10 * noise.ColumnCount && double.IsFinite(values.Sum() + noise.ColumnSums().Sum()))
        {
            Vector<double> means = noise.ColumnSums() / count;
            Matrix<double> centred = noise.MapIndexed((_, j, x) => x - means[j]);
            Matrix<double> gram = centred.TransposeThisAndMultiply(centred);
            gram.SetDiagonal(gram.Diagonal() * (1 + 1e-10) + 1e-100);
            values -= noise * gram.Cholesky().Solve(centred.TransposeThisAndMultiply(values - values.Average()));
        }
        double mean = values.Average();
        return new(mean, count > 1 ? (values - mean).L2Norm() / Math.Sqrt(count * (count - 1.0)) : 0);
    }

    private static Dictionary<string, double[]> Run(
        Bundle bundle, int first, int count, RandomKey key, Func<int, Dictionary<string, double[]>> start)
    {
        (Manifest manifest, Horizon horizon) = (bundle.Manifest, bundle.Manifest.Horizon!);
        Shock[] kinds = [.. manifest.Shocks];
        using Economies economies = new(bundle, count);
        using GraphRun terminal = new(bundle[BundleFiles.Terminal], count);
        GraphRun step = economies.Step;
        for (int row = 0; row < count; row++) step.Fill(row, start(first + row));
        double[] variates = step[Ports.Variates], sums = new double[variates.Length];
        for (int period = 0; period < horizon.Periods; period++, economies.Advance())
        {
            for (int row = 0; row < count; row++)
                PathShocks.Draw(step[Ports.Shocks, row], kinds, key, first + row, period, horizon.Antithetic);
            economies.Evaluate(manifest.Step);
            for (int row = 0, width = step[Ports.Record].Length / count; row < count; row++)
                step[Ports.Record, row].CopyTo(terminal[Ports.Records, row][(period * width)..]);
            for (int i = 0; i < sums.Length; i++) sums[i] += variates[i];
        }
        foreach (string state in manifest.States.Concat(manifest.Ranged)) step[state].CopyTo(terminal[state], 0);
        terminal.Run();
        return terminal.Outputs.Except([Ports.Costate, Ports.RecordSlopes]).Select(name => (name, terminal[name].ToArray()))
            .Append((Ports.Variates, sums)).ToDictionary();
    }
}
