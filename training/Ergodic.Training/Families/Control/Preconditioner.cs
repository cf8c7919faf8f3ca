using Ergodic.Runtime;
using MathNet.Numerics.LinearAlgebra;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Turns a gradient into a rough Newton step. Discounting, and controls that matter little, spread the objective's curvature over
/// many orders of magnitude. So it is measured for each knot and output, by nudging the outputs at random on each path. The
/// output layer's inputs are whitened too.
/// </summary>
internal sealed class Preconditioner
{
    private const double Nudge = 1e-3;

    private readonly KnotNetwork network;
    private readonly double[][] curvatures;
    private readonly Matrix<double>[] whitening;
    private readonly double ridge, least;

    public Preconditioner(Rollouts rollouts, Decisions decisions, torch.Tensor shocks, RandomKey key, SolverContext context)
    {
        using var scope = torch.NewDisposeScope();
        (network, least) = (rollouts.Built.Policy, rollouts.Recipe.LeastCurvature);
        int probes = (int)Math.Clamp(shocks.size(1), 128, 512);
        shocks = shocks.size(1) >= probes ? shocks.narrow(1, 0, probes) : shocks.repeat(1, probes, 1).narrow(1, 0, probes);

        // The chosen numbers can outweigh the policy by far, so they are nudged on other paths than it is.
        int apart = rollouts.Built.Model.Chosen > 0 ? probes / 4 : 0;
        torch.Tensor[] signs = [.. decisions.Rows.Select((own, row) =>
        {
            int width = row == decisions.Knots ? own.Length : network.Outputs;
            return context.Upload([.. Enumerable.Range(0, probes * width).Select(i =>
                i / width < apart == (row == decisions.Knots) ? Math.Sign(key[row][i].Uniform - 0.5) : 0.0)], probes, width);
        })];
        var grams = new Matrix<double>[network.Knots.Length];
        torch.Tensor[] slopes = context.Map(2, side =>
        {
            Paths paths = rollouts.Run(
                new(shocks), rollouts.Upload(decisions), [.. signs.Select(sign => sign * (side == 0 ? Nudge : -Nudge))]);
            if (side == 0) AddGrams(paths, grams);
            torch.Tensor[] byKnot = [.. signs[..^1].Select(sign => torch.zeros_like(sign))];
            torch.Tensor byChosen = rollouts.Retracer.Run(paths, own =>
            {
                foreach ((int knot, double share) in network.Shares(own.Period)) byKnot[knot].add_(own.Outputs, share);
            });
            return torch.cat([.. byKnot, byChosen], 1);
        });

        // Where the objective is flat or convex, the slope itself keeps the step within one unit.
        torch.Tensor all = torch.cat(signs, 1);
        torch.Tensor bend = ((slopes[1] - slopes[0]) * all).sum(dim: 0) / (2 * Nudge * all.abs().sum(dim: 0).clamp_min(1));
        torch.Tensor slope = (slopes[0] + slopes[1]).mean([0]) / 2, size = torch.maximum(bend.abs(), slope.abs()) + 1e-150;

        // While the outputs' levels are far off, the states will move. Feedback learnt now would have to be unlearnt.
        ridge = rollouts.Recipe.Ridge + 1000 * ((slope * slope / size).sum() / size.sum()).ToDouble();
        curvatures = [.. size.split([.. signs.Select(sign => sign.size(1))]).Select(SolverContext.Download)];
        whitening = [.. grams.Select(gram => (gram / gram[0, 0]
            + Matrix<double>.Build.DenseDiagonal(gram.RowCount, gram.RowCount, i => i == 0 ? 0 : ridge)).Inverse())];
    }

    /// <summary>The step for a gradient by some rows of the decisions.</summary>
    public double[] Apply(double[] gradient, int[] rows)
    {
        var step = new double[gradient.Length];
        int at = 0;
        foreach (int row in rows)
        {
            // An output that moves nothing, or next to nothing beside the others, gets no more than a cautious step.
            double[] bend = [.. curvatures[row].Select(own => Math.Max(own, least * curvatures[row].Max()))];
            if (row == whitening.Length)
            {
                foreach (double own in bend) step[at] = gradient[at++] / own;
                continue;
            }
            for (int end = at + network.HiddenSize; at < end; at++) step[at] = gradient[at] / (bend.Sum() * (1 + ridge));
            int size = network.BasisSize * network.Outputs;
            Matrix<double> slopes = Matrix<double>.Build.Dense(network.Outputs, network.BasisSize, gradient[at..(at + size)]);
            double[] whitened = (slopes * whitening[row]).AsColumnMajorArray();
            for (int i = 0; i < size; i++) step[at++] = whitened[i] / bend[i % network.Outputs];
        }
        return step;
    }

    private void AddGrams(Paths paths, Matrix<double>[] grams)
    {
        torch.Tensor bases = torch.stack(paths.Periods.Select(x => x.Basis)), products = bases.transpose(1, 2).bmm(bases);
        for (int period = 0; period < paths.Periods.Count; period++)
        {
            Matrix<double> own =
                Matrix<double>.Build.Dense(network.BasisSize, network.BasisSize, SolverContext.Download(products[period]));
            foreach ((int knot, double share) in network.Shares(period))
                grams[knot] = grams[knot]?.Add(share * own) ?? share * own;
        }
    }
}
