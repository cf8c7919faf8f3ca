using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// Measures how far a finite-horizon policy is from optimal, by a regression test of its first-order conditions. At
/// the optimum, nothing known at a date predicts the objective's gradient with respect to that date's controls.
/// </summary>
/// <remarks>
/// <code>
/// 1. Simulate fresh paths forward. Each runs twice, with its controls perturbed by ±h, the signs drawn at random.
/// 2. Run the adjoint in residual.onnx backward, for the gradient with respect to each period's controls.
/// 3. Take each control's curvature from the difference between the twins' gradients: Hutchinson's estimate of the
///    Hessian's diagonal.
/// 4. Within each span of periods, regress the gradient on the networks' features, with a ridge penalty.
/// 5. Report what a Newton step along the fitted gradient would gain, and how large that step would be.
/// </code>
/// The controls here are the outputs of the policy network.
/// </remarks>
internal sealed class Optimality
{
    private const int MostSpans = 8, PathsInBatch = 64;
    private const double Perturbation = 1e-3, Ridge = 1e-2;

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly Horizon horizon;
    private readonly Shock[] shocks;
    private readonly RandomKey shockKey, signKey;
    private readonly int spans, controls;

    // A constant, then the features.
    private readonly int regressors;

    private Optimality(Bundle bundle, RandomKey key)
    {
        this.bundle = bundle;
        manifest = bundle.Manifest;
        horizon = manifest.Horizon!;
        shocks = [.. manifest.Shocks];
        (shockKey, signKey) = (key[0], key[1]);
        spans = Math.Min(horizon.Periods, MostSpans);
        controls = manifest.Variables[Ports.Nudge].Shape[0];
        regressors = 1 + manifest.Variables[Ports.Features].Shape[0];
    }

    /// <summary>The gain in the model's unit, and the largest typical step in the controls of any span.</summary>
    public static (double Gain, double FirstOrder) Measure(
        Bundle bundle, RandomKey key, StartOf starts, Workers workers)
    {
        Optimality test = new(bundle, key);

        // There are at least two batches, to take products between. Antithetic pairs of paths share a start.
        var batches = new BatchSums[2 * Math.Max(test.horizon.Paths / (2 * PathsInBatch), 1)];
        int pairs = batches.Length * PathsInBatch / 2;
        workers.ForEach(batches.Length, (batch, _) =>
            batches[batch] = test.RunBatch((int)batch * PathsInBatch, path => starts(path / 2, pairs)));
        return test.NewtonStep(batches);
    }

    private (double Gain, double FirstOrder) NewtonStep(BatchSums[] batches)
    {
        double paths = batches.Length * PathsInBatch, gain = 0, firstOrder = 0;
        for (int span = 0; span < spans; span++)
        {
            Matrix<double> inverseGram = RidgeGram(batches, span).Inverse();
            Matrix<double>[] byBatch = [.. batches.Select(batch => batch.GradientMoments[span] / PathsInBatch)];
            Matrix<double> total = byBatch.Aggregate((a, b) => a + b);

            // A U-statistic for the square of a mean. It keeps only the products between different batches, since a
            // batch's product with itself holds its sampling variance, which would pass for a gain.
            double UnbiasedSquare(Func<Matrix<double>, double> square) =>
                (square(total) - byBatch.Sum(square)) / (byBatch.Length * (byBatch.Length - 1));

            double weightedSquaredSteps = 0, totalCurvature = 0;
            for (int control = 0; control < controls; control++)
            {
                // The mean gradient is a floor on the curvature, which keeps the mean step at 1 or less.
                double meanGradient = Math.Abs(total[0, control]) / byBatch.Length;
                double measured = Math.Abs(batches.Sum(batch => batch.Curvatures[span, control])) / paths;
                double curvature = Math.Max(measured, meanGradient);
                if (curvature == 0) continue;

                double explained = UnbiasedSquare(x => x.Column(control) * inverseGram * x.Column(control));
                gain += explained / (2 * curvature);
                weightedSquaredSteps += UnbiasedSquare(x => x[0, control] * x[0, control]) / curvature;
                totalCurvature += curvature;
            }
            if (totalCurvature != 0)
                firstOrder = Math.Max(firstOrder, Math.Sqrt(Math.Max(weightedSquaredSteps, 0) / totalCurvature));
        }
        double unit = Math.Abs(batches.Sum(batch => batch.Unit) / paths);
        return (Math.Max(gain, 0) / unit, firstOrder);
    }

    // The regressors' mean outer product, with the ridge on all but the constant.
    private Matrix<double> RidgeGram(BatchSums[] batches, int span)
    {
        Matrix<double> gram = batches.Select(batch => batch.Grams[span]).Aggregate((a, b) => a + b);
        double rows = gram[0, 0];
        return gram / rows + Matrix<double>.Build.DenseDiagonal(regressors, regressors, i => i == 0 ? 0 : Ridge);
    }

    // Rows 2i and 2i + 1 are the twins of one path.
    private BatchSums RunBatch(int firstPath, Func<int, Dictionary<string, double[]>> startOf)
    {
        const int Rows = 2 * PathsInBatch;
        using GraphRun run = new(bundle[BundleFiles.Residual], Rows);
        using GraphRun terminal = new(bundle[BundleFiles.Terminal], Rows);
        Dictionary<string, double[]>[] starts =
            [.. Enumerable.Range(0, Rows).Select(row => startOf(firstPath + row / 2))];
        for (int row = 0; row < Rows; row++)
        {
            run.Fill(row, starts[row]);
            terminal.Fill(row, starts[row]);
        }

        // The forward pass keeps each period's states, joined row by row.
        int recordWidth = run[Ports.NudgedRecord].Length / Rows;
        var states = new double[horizon.Periods + 1][];
        states[0] = [.. starts.SelectMany(start => manifest.States.SelectMany(name => start[name]))];
        for (int period = 0; period < horizon.Periods; period++)
        {
            RunPeriod(run, states[period], firstPath, period);
            states[period + 1] = [.. run[Ports.NudgedStates]];
            for (int row = 0; row < Rows; row++)
                run[Ports.NudgedRecord, row].CopyTo(terminal[Ports.Records, row][(period * recordWidth)..]);
        }
        SetStates(terminal, states[^1]);
        terminal.Run();

        // The adjoint pass takes each period's costate from the period after.
        BatchSums sums = new(
            Grams: ZerosBySpan(regressors),
            GradientMoments: ZerosBySpan(controls),
            Curvatures: new double[spans, controls],
            Unit: terminal[Ports.Unit].Sum() / 2);
        for (int period = horizon.Periods - 1; period >= 0; period--)
        {
            GraphRun later = period == horizon.Periods - 1 ? terminal : run;
            later[Ports.Costate].CopyTo(run[Ports.Next(Ports.Costate)], 0);
            for (int row = 0; row < Rows; row++)
            {
                Span<double> recordGradients = terminal[Ports.RecordSlopes, row];
                recordGradients.Slice(period * recordWidth, recordWidth).CopyTo(run[Ports.RecordSlope, row]);
            }
            RunPeriod(run, states[period], firstPath, period);
            Accumulate(sums, SpanOf(period), run);
        }
        return sums;
    }

    private int SpanOf(int period) => period * spans / horizon.Periods;

    private Matrix<double>[] ZerosBySpan(int columns) =>
        [.. Enumerable.Range(0, spans).Select(_ => Matrix<double>.Build.Dense(regressors, columns))];

    // Twins share their shocks, and have opposite Rademacher signs, which stay the same throughout a span.
    private void RunPeriod(GraphRun run, double[] states, int firstPath, int period)
    {
        SetStates(run, states);
        for (int row = 0; row < run.Batch; row++)
        {
            int path = firstPath + row / 2;
            PathShocks.Draw(run[Ports.Shocks, row], shocks, shockKey, path, period, horizon.Antithetic);
            RandomKey signs = signKey[path][SpanOf(period)];
            Span<double> perturbations = run[Ports.Nudge, row];
            for (int control = 0; control < controls; control++)
            {
                bool isUp = (signs.ForAgent((uint)control) + row) % 2 == 0;
                perturbations[control] = isUp ? Perturbation : -Perturbation;
            }
        }
        run.Run();
    }

    private void SetStates(GraphRun run, ReadOnlySpan<double> joined)
    {
        for (int row = 0; row < run.Batch; row++)
        {
            foreach (string name in manifest.States)
            {
                Span<double> state = run[name, row];
                joined[..state.Length].CopyTo(state);
                joined = joined[state.Length..];
            }
        }
    }

    // Halving a sum over rows gives the sum over paths of the mean of the twins.
    private void Accumulate(BatchSums sums, int span, GraphRun run)
    {
        double[] features = run[Ports.Features], gradients = run[Ports.NudgeSlope], perturbations = run[Ports.Nudge];
        Matrix<double> design = Matrix<double>.Build.Dense(
            run.Batch, regressors, (row, i) => i == 0 ? 1 : features[row * (regressors - 1) + i - 1]);
        Matrix<double> gradientsByRow = Matrix<double>.Build.DenseOfRowMajor(run.Batch, controls, gradients);

        sums.Grams[span] += design.TransposeThisAndMultiply(design);
        sums.GradientMoments[span] += design.TransposeThisAndMultiply(gradientsByRow) / 2;
        for (int i = 0; i < gradients.Length; i++)
            sums.Curvatures[span, i % controls] -= gradients[i] / perturbations[i] / 2;
    }

    /// <summary>Sums over one batch of paths, by span. X holds the regressors, and g the gradients.</summary>
    /// <param name="Grams">X'X.</param>
    /// <param name="GradientMoments">X'g, with a column for each control. Its first row is the sum of g.</param>
    /// <param name="Curvatures">Minus the objective's second derivative in each control.</param>
    /// <param name="Unit">The unit of gains.</param>
    private sealed record BatchSums(
        Matrix<double>[] Grams, Matrix<double>[] GradientMoments, double[,] Curvatures, double Unit);
}
