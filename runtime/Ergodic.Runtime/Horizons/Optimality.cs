using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// Measures how far a finite-horizon policy is from optimal. Along fresh paths, the adjoint in residual.onnx gives the
/// objective's slope in each of the policy's outputs. At the optimum nothing known at the time predicts that slope. So we regress
/// it on the networks' features within spans of time, and ask what a Newton step on that regression would gain.
/// </summary>
internal sealed class Optimality
{
    private const int MostSpans = 8, Lane = 64;
    private const double Nudge = 1e-3, Ridge = 1e-2;

    private readonly Bundle bundle;
    private readonly Horizon horizon;
    private readonly RandomKey key;
    private readonly int spans, controls, width;

    private Optimality(Bundle bundle, RandomKey key)
    {
        (this.bundle, this.key, horizon) = (bundle, key, bundle.Manifest.Horizon!);
        spans = Math.Min(horizon.Periods, MostSpans);
        controls = bundle.Manifest.Variables[Ports.Nudge].Shape[0];
        width = 1 + bundle.Manifest.Variables[Ports.Features].Shape[0];
    }

    /// <summary>The gain in the model's unit, and the largest typical step in the outputs of any span.</summary>
    public static (double Gain, double FirstOrder) Measure(Bundle bundle, RandomKey key, StartOf starts, Workers workers)
    {
        Optimality test = new(bundle, key);
        var lanes = new Sums[2 * Math.Max(test.horizon.Paths / (2 * Lane), 1)];
        workers.ForEach(lanes.Length, (lane, _) =>
            lanes[lane] = test.Follow((int)lane * Lane, path => starts(path / 2, lanes.Length * Lane / 2)));
        double gain = 0, firstOrder = 0, paths = lanes.Length * Lane;
        for (int span = 0; span < test.spans; span++)
        {
            Matrix<double> gram = lanes.Select(lane => lane.Grams[span]).Aggregate((a, b) => a + b);
            gram = gram / gram[0, 0] + Matrix<double>.Build.DenseDiagonal(test.width, test.width, i => i == 0 ? 0 : Ridge);

            // Products between different lanes leave out each lane's own noise, which would pass for a gain.
            Matrix<double>[] own = [.. lanes.Select(lane => lane.Slopes[span] / Lane)];
            Matrix<double> total = own.Aggregate((a, b) => a + b), inverse = gram.Inverse();
            double Across(Func<Matrix<double>, double> square) =>
                (square(total) - own.Sum(square)) / (own.Length * (own.Length - 1));
            double steps = 0, bends = 0;
            for (int j = 0; j < test.controls; j++)
            {
                double bend = Math.Max(
                    Math.Abs(lanes.Sum(lane => lane.Bends[span, j])) / paths, Math.Abs(total[0, j]) / own.Length);
                if (bend == 0) continue;
                gain += Across(slopes => slopes.Column(j) * inverse * slopes.Column(j)) / (2 * bend);
                (steps, bends) = (steps + Across(slopes => slopes[0, j] * slopes[0, j]) / bend, bends + bend);
            }
            if (bends != 0) firstOrder = Math.Max(firstOrder, Math.Sqrt(Math.Max(steps, 0) / bends));
        }
        return (Math.Max(gain, 0) / Math.Abs(lanes.Sum(lane => lane.Unit) / paths), firstOrder);
    }

    // Each path runs twice, with its outputs nudged at random one way and then the other, which also gives the curvature.
    private Sums Follow(int first, Func<int, Dictionary<string, double[]>> start)
    {
        Manifest manifest = bundle.Manifest;
        Shock[] kinds = [.. manifest.Shocks];
        using GraphRun run = new(bundle[BundleFiles.Residual], 2 * Lane), terminal = new(bundle[BundleFiles.Terminal], 2 * Lane);
        int recorded = run[Ports.NudgedRecord].Length / run.Batch;
        Dictionary<string, double[]>[] own = [.. Enumerable.Range(0, run.Batch).Select(row => start(first + row / 2))];
        for (int row = 0; row < run.Batch; row++)
            foreach (GraphRun graph in new[] { run, terminal }) graph.Fill(row, own[row]);
        double[][] states =
            [[.. own.SelectMany(x => manifest.States.SelectMany(name => x[name]))], .. new double[horizon.Periods][]];
        for (int period = 0; period < horizon.Periods; period++)
        {
            Evaluate(period);
            states[period + 1] = [.. run[Ports.NudgedStates]];
            for (int row = 0; row < run.Batch; row++)
                run[Ports.NudgedRecord, row].CopyTo(terminal[Ports.Records, row][(period * recorded)..]);
        }
        Place(states[^1], terminal);
        terminal.Run();

        Sums sums = new(Matrices(width), Matrices(controls), new double[spans, controls], terminal[Ports.Unit].Sum() / 2);
        for (int period = horizon.Periods - 1; period >= 0; period--)
        {
            (period == horizon.Periods - 1 ? terminal : run)[Ports.Costate].CopyTo(run[Ports.Next(Ports.Costate)], 0);
            for (int row = 0; row < run.Batch; row++)
                terminal[Ports.RecordSlopes, row].Slice(period * recorded, recorded).CopyTo(run[Ports.RecordSlope, row]);
            Evaluate(period);
            Add(sums, period * spans / horizon.Periods, run);
        }
        return sums;

        Matrix<double>[] Matrices(int columns) =>
            [.. Enumerable.Range(0, spans).Select(_ => Matrix<double>.Build.Dense(width, columns))];

        void Evaluate(int period)
        {
            Place(states[period], run);
            for (int row = 0; row < run.Batch; row++)
            {
                PathShocks.Draw(run[Ports.Shocks, row], kinds, key[0], first + row / 2, period, horizon.Antithetic);
                RandomKey signs = key[1][first + row / 2][period * spans / horizon.Periods];
                Span<double> nudge = run[Ports.Nudge, row];
                for (int j = 0; j < controls; j++) nudge[j] = (signs.ForAgent((uint)j) + row) % 2 == 0 ? Nudge : -Nudge;
            }
            run.Run();
        }
    }

    private void Place(ReadOnlySpan<double> joined, GraphRun run)
    {
        for (int row = 0; row < run.Batch; row++)
        {
            foreach (string name in bundle.Manifest.States)
            {
                Span<double> state = run[name, row];
                joined[..state.Length].CopyTo(state);
                joined = joined[state.Length..];
            }
        }
    }

    private void Add(Sums sums, int span, GraphRun run)
    {
        (double[] features, double[] slopes, double[] nudges) = (run[Ports.Features], run[Ports.NudgeSlope], run[Ports.Nudge]);
        Matrix<double> basis = Matrix<double>.Build.Dense(
            run.Batch, width, (row, i) => i == 0 ? 1 : features[row * (width - 1) + i - 1]);
        sums.Grams[span] += basis.TransposeThisAndMultiply(basis);
        Matrix<double> byRow = Matrix<double>.Build.DenseOfRowMajor(run.Batch, controls, slopes);
        sums.Slopes[span] += basis.TransposeThisAndMultiply(byRow) / 2;
        for (int i = 0; i < slopes.Length; i++) sums.Bends[span, i % controls] -= slopes[i] / nudges[i] / 2;
    }

    private sealed record Sums(Matrix<double>[] Grams, Matrix<double>[] Slopes, double[,] Bends, double Unit);
}
