using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Fits the value network by least-squares Monte Carlo: a ridge regression of what fresh paths realise on the network's
/// basis, at all knots together. The hidden layer keeps its random weights, since targets this noisy would teach it
/// little.
/// </summary>
internal sealed class ValueRegression : IDisposable
{
    // On all coefficients but the constant. Where all paths have the same state, only the constant is identified.
    private const double Ridge = 1e-5;

    private const int VariatesPerShock = 3, PathsPerVariate = 8, LargestBatch = 1024;

    private readonly Rollouts rollouts;
    private readonly KnotNetwork network;
    private readonly TorchProgram basis, realised;
    private readonly AdjointPass adjointPass;
    private readonly int featureCount;
    private readonly long[] brownian;

    private ValueRegression(Rollouts rollouts, double[] weights)
    {
        (ControlExpressions expressions, Backend backend) = (rollouts.Expressions, rollouts.Context.Backend);
        (this.rollouts, network) = (rollouts, expressions.Value);
        (ControlModel model, Tensor[] states) = (expressions.Model, expressions.States);

        brownian = [.. Enumerable.Range(0, model.Shocks.Count).Where(i => model.Shocks[i].Kind == ShockKind.Brownian)];

        Tensor time = Tensor.Input("t");
        Tensor features = expressions.Features(time);
        featureCount = features.Size;
        Tensor[] matrices = network.Matrices(Tensor.Vector(weights));
        basis = new([time, .. expressions.Box.Inputs, .. states], [network.Apply(features, matrices).Basis], backend);

        // A model may ask for the expectation of any state's costate, which is the value's derivative by that state.
        TerminalInputs<Tensor> end = rollouts.Path.End;
        Tensor[] costates = [.. states.Select(state => Tensor.Input("costate", [model.Periods, .. state.Shape]))];
        Tensor targets = Tensor.Columns(model.Realised(expressions.History(end.Chosen, costates)));
        realised = new([.. end.All, .. costates], [targets], backend);
        adjointPass = new(rollouts.Path, [.. Enumerable.Range(0, states.Length)], backend);
    }

    private enum Use { Weights, Paths }

    private int PathsForVariates => PathsPerVariate * VariatesPerShock * brownian.Length;

    public static ValueFit Fit(Rollouts rollouts, Decisions decisions, RandomKey key)
    {
        using var scope = torch.NewDisposeScope();
        double[][] weights = rollouts.Expressions.Value.Initial(key[(int)Use.Weights]);

        // All knots have the same hidden layer, and so the same basis.
        using ValueRegression regression = new(rollouts, weights.First());
        return regression.Fit(decisions, weights, key[(int)Use.Paths]);
    }

    public void Dispose()
    {
        basis.Dispose();
        realised.Dispose();
        adjointPass.Dispose();
    }

    private ValueFit Fit(Decisions decisions, double[][] weights, RandomKey key)
    {
        // A batch grows to make room for the control variates, unless there are very many.
        ControlRecipe recipe = rollouts.Recipe;
        int batchSize = Math.Max(recipe.BatchSize, PathsForVariates <= LargestBatch ? PathsForVariates : 0);
        batchSize = Math.Min(batchSize + batchSize % 2, recipe.FitPaths);
        torch.Tensor summaries = torch.stack(rollouts.Context.Map(
            (recipe.FitPaths + batchSize - 1) / batchSize,
            batch => Summarise(rollouts.Sampler.Draw(key, batch * batchSize, batchSize), decisions)));

        double[] coefficients = SolverContext.Download(SolveNormalEquations(summaries.mean([0])));
        int perKnot = network.BasisSize * network.Outputs;
        for (int knot = 0; knot < weights.Length; knot++)
            coefficients.AsSpan(knot * perKnot, perKnot).CopyTo(weights[knot].AsSpan(network.HiddenSize));

        // The features follow the constant in the basis.
        const int LeastColumn = -2, GreatestColumn = -1;
        double[][] ByPeriod(torch.Tensor extremes) =>
            [.. SolverContext.Download(extremes.narrow(1, 1, featureCount)).Chunk(featureCount)];
        return new(
            weights, ByPeriod(summaries.select(-1, LeastColumn).amin([0])),
            ByPeriod(summaries.select(-1, GreatestColumn).amax([0])));
    }

    // For each period a matrix with a row for each entry of the basis b, and the columns
    // [E b b', E b y', min b, max b], where y is what the path realises.
    private torch.Tensor Summarise(PathBatch batch, Decisions decisions)
    {
        Trajectories paths = rollouts.Simulate(batch, decisions);
        torch.Tensor BasisIn(PeriodInputs<torch.Tensor> period) =>
            basis.Run([period.Time.expand(batch.Count), .. period.Parameters, .. period.States]).Single();

        // Both have the shape [periods, paths, entries].
        torch.Tensor y = realised.Run([.. paths.End.All, .. Costates(paths)]).Single().transpose(0, 1);
        torch.Tensor b = torch.stack(paths.Periods.Select(period => BasisIn(period.Inputs)));
        torch.Tensor both = WithoutLaterShocks(torch.cat([b, y], -1), batch);
        torch.Tensor moments = both.narrow(-1, 0, b.size(-1)).transpose(1, 2).bmm(both) / (int)batch.Count;
        return torch.cat([moments, b.amin([1]).unsqueeze(-1), b.amax([1]).unsqueeze(-1)], -1);
    }

    // Most of the noise in what a path realises comes from its later shocks, which are independent of its state. So
    // this period's Brownian shocks, and two sums of those after, one even and one tilted, are control variates. They
    // are partialled out of both sides of the regression (Frisch, Waugh and Lovell).
    private torch.Tensor WithoutLaterShocks(torch.Tensor values, PathBatch batch)
    {
        if (brownian.Length == 0 || batch.Count < PathsForVariates) return values;

        // The first row of the batch's shocks is that of the start.
        torch.Tensor shocks = batch.Shocks[1..].index_select(-1, torch.tensor(brownian).to(values.device));
        static torch.Tensor Later(torch.Tensor x) => x.sum([0], keepdim: true) - x.cumsum(0);
        torch.Tensor variates = torch.cat([shocks, Later(shocks), Later(Later(shocks)) / shocks.size(0)], -1);
        torch.Tensor gram = variates.transpose(1, 2).bmm(variates)
            + Ridge * torch.eye(variates.size(-1), dtype: values.dtype, device: values.device);
        return values - variates.bmm(LeastSquares.FromMoments(gram, variates.transpose(1, 2).bmm(values)));
    }

    // For each state, its costate on each path and in each period.
    private torch.Tensor[] Costates(Trajectories paths)
    {
        var byPeriod = new torch.Tensor[paths.Periods.Count][];
        adjointPass.Run(paths, (period, adjoint) => byPeriod[period] = adjoint.Costates);
        torch.Tensor OfState(int state) =>
            torch.stack(byPeriod.Select(costates => costates[state]), Rollouts.PeriodAxis);
        return [.. Enumerable.Range(0, paths.End.States.Length).Select(OfState)];
    }

    // A period's coefficients are interpolated between two knots', so the system is block tridiagonal.
    private torch.Tensor SolveNormalEquations(torch.Tensor summary)
    {
        int size = network.BasisSize;
        int unknowns = network.Knots.Length * size;
        torch.Tensor left = torch.zeros([unknowns, unknowns], summary.dtype, summary.device);
        torch.Tensor right = left.new_zeros(unknowns, network.Outputs);
        torch.Tensor penalty = rollouts.Context.Upload([0, .. Enumerable.Repeat(Ridge, size - 1)], size).diag();
        for (int period = 0; period < summary.size(0); period++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor gram = summary[period].narrow(1, 0, size) + penalty;
            torch.Tensor crossMoments = summary[period].narrow(1, size, network.Outputs);
            foreach ((int knot, double share) in network.Neighbours(period))
            {
                right.narrow(0, knot * size, size).add_(crossMoments, share);
                foreach ((int other, double otherShare) in network.Neighbours(period))
                    left.narrow(0, knot * size, size).narrow(1, other * size, size).add_(gram, share * otherShare);
            }
        }
        return LeastSquares.FromMoments(left, right);
    }
}
