using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// The value network's weights at each knot, and the range of the features along the paths that it was fitted to.
/// </summary>
internal sealed record ValueFit(double[][] Weights, double[] Low, double[] High)
{
    private const double Ridge = 1e-5;

    /// <summary>
    /// Fits the output layer to what fresh paths realise, by least squares. The hidden layer keeps its random weights: targets
    /// this noisy would teach it little.
    /// </summary>
    public static ValueFit Of(Rollouts rollouts, Decisions decisions, ControlRecipe recipe, RandomKey key, SolverContext context)
    {
        using var scope = torch.NewDisposeScope();
        (ControlExpressions built, KnotNetwork network) = (rollouts.Built, rollouts.Built.Value);
        (ControlModel model, double[][] weights) = (built.Model, network.Initial(key[0]));
        Tensor t = Tensor.Input("t"), features = built.Features(t);
        Tensor[] costates = [.. built.X.Select(x => Tensor.Input("costate", [model.Periods, .. x.Shape]))];
        using TorchProgram basis = new(
            [t, .. built.Box.Inputs, .. built.X], [network.Apply(features, network.Matrices(Tensor.Vector(weights[0]))).Basis],
            context.Backend);
        using TorchProgram realised = new(
            [rollouts.Chosen, built.Records, .. built.Box.Inputs, .. built.X, .. costates],
            [Tensor.Columns(model.Realised(built.History(rollouts.Chosen, costates)))], context.Backend);
        using Retracer retracer = new(rollouts.Stages, [.. Enumerable.Range(0, built.X.Length)], context.Backend);

        // For each period: the basis times itself and the targets, then the least and the greatest of it.
        int size = network.BasisSize, lanes = (recipe.FitPaths + recipe.BatchSize - 1) / recipe.BatchSize;
        torch.Tensor sums = torch.stack(context.Map(lanes, lane =>
        {
            int count = Math.Min(recipe.BatchSize, recipe.FitPaths);
            Paths paths = rollouts.Run(new(rollouts.Shocks(key[1], lane * count, count)), rollouts.Upload(decisions));
            var slopes = new torch.Tensor[model.Periods][];
            retracer.Run(paths, own => slopes[own.Period] = own.States);
            IEnumerable<torch.Tensor> byState = costates.Select((_, i) => torch.stack(slopes.Select(own => own[i]), 1));
            torch.Tensor targets = realised.Run([.. paths.Ending, .. byState])[0];
            torch.Tensor seen = torch.stack(paths.Periods.Select(x =>
                basis.Run([x.Inputs[0].expand(count), .. paths.Ending[2..(2 + built.Box.Count)], .. x.States])[0]));
            return torch.cat([
                seen.transpose(1, 2).bmm(torch.cat([seen, targets.transpose(0, 1)], 2)) / count,
                seen.amin([1]).unsqueeze(2), seen.amax([1]).unsqueeze(2)], 2);
        }));

        double[] solved = SolverContext.Download(Solve(network, sums.mean([0]), model.Fits, context));
        for (int knot = 0; knot < weights.Length; knot++)
            solved.AsSpan(knot * size * model.Fits, size * model.Fits).CopyTo(weights[knot].AsSpan(network.HiddenSize));
        return new(
            weights, SolverContext.Download(sums.select(3, -2).amin([0, 1]))[1..(1 + features.Size)],
            SolverContext.Download(sums.select(3, -1).amax([0, 1]))[1..(1 + features.Size)]);
    }

    private static torch.Tensor Solve(KnotNetwork network, torch.Tensor moments, int fits, SolverContext context)
    {
        int size = network.BasisSize, all = network.Knots.Length * size;
        torch.Tensor left = torch.zeros([all, all], moments.dtype, moments.device), right = left.new_zeros(all, fits);
        torch.Tensor ridge = context.Upload([0, .. Enumerable.Repeat(Ridge, size - 1)], size).diag();
        for (int period = 0; period < moments.size(0); period++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor gram = moments[period].narrow(1, 0, size) + ridge;
            foreach ((int knot, double share) in network.Shares(period))
            {
                right.narrow(0, knot * size, size).add_(moments[period].narrow(1, size, fits), share);
                foreach ((int other, double its) in network.Shares(period))
                    left.narrow(0, knot * size, size).narrow(1, other * size, size).add_(gram, share * its);
            }
        }
        return LeastSquares.FromMoments(left, right);
    }
}
