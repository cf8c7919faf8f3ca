using Ergodic.Runtime;
using MathNet.Numerics.LinearAlgebra;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// The size of the diagonal of the objective's Hessian in the policy network's outputs, by Hutchinson's estimate
/// (Bekas, Kokiopoulou and Saad 2007): the mean of z ⊙ Hz over Rademacher probes z, whose entries are ±1. Each path has
/// a probe of its own, and Hz is a central difference of that path's gradient.
/// </summary>
/// <param name="ByKnot">The curvature in each output, at each knot.</param>
/// <param name="Chosen">The curvature in each of the chosen numbers.</param>
/// <param name="MeanSquaredStep">
/// Of the Newton steps in all those, weighted by curvature. It is near 0 once the outputs' levels are about right.
/// </param>
/// <param name="Grams">For each knot, the sum of b b' over its paths and periods, for the network's basis b.</param>
internal sealed record CurvatureEstimate(
    double[][] ByKnot, double[] Chosen, double MeanSquaredStep, Matrix<double>[] Grams)
{
    private const int FewestProbes = 128, MostProbes = 512;

    // The outputs are of order one.
    private const double DifferenceStep = 1e-3;

    // Keeps an output that affects nothing from dividing zero by zero.
    private const double Tiny = 1e-150;

    public static CurvatureEstimate Of(Rollouts rollouts, Decisions decisions, PathBatch batch, RandomKey key)
    {
        using var scope = torch.NewDisposeScope();
        int paths = (int)Math.Clamp(batch.Count, FewestProbes, MostProbes);
        batch = batch.Resized(paths);
        DecisionTensors probes = RademacherProbes(rollouts, paths, key);

        Matrix<double>[] grams = [];
        double[] steps = [DifferenceStep, -DifferenceStep];
        torch.Tensor[] gradients = rollouts.Context.Map(steps.Length, side =>
        {
            Trajectories perturbed = rollouts.Simulate(batch, decisions, probes.Times(steps[side]));
            if (steps[side] > 0) grams = GramMatrices(rollouts.Expressions.Policy, perturbed);
            return Joined(GradientByOutputs(rollouts, perturbed, like: probes));
        });
        (torch.Tensor above, torch.Tensor below) = (gradients[0], gradients[1]);

        torch.Tensor z = Joined(probes);
        torch.Tensor timesProbed = z.abs().sum(dim: 0).clamp_min(1);
        torch.Tensor concavity = ((below - above) * z).sum(dim: 0) / (2 * DifferenceStep * timesProbed);
        torch.Tensor gradient = (above + below).mean([0]) / 2;

        // Where the objective is nearly flat, the gradient's own size keeps the Newton step within one unit.
        torch.Tensor curvature = torch.maximum(concavity.abs(), gradient.abs()) + Tiny;
        double meanSquaredStep = ((gradient * gradient / curvature).sum() / curvature.sum()).ToDouble();

        long[] widths = [.. probes.All.Select(probe => probe.size(1))];
        double[][] parts = [.. curvature.split(widths).Select(SolverContext.Download)];
        return new(ByKnot: parts[..^1], Chosen: parts[^1], meanSquaredStep, grams);
    }

    // The curvature in the chosen numbers can far outweigh that in the policy, and would drown it in noise. So a
    // quarter of the paths probe the chosen numbers alone, and the rest the policy alone.
    private static DecisionTensors RademacherProbes(Rollouts rollouts, int paths, RandomKey key)
    {
        ControlExpressions expressions = rollouts.Expressions;
        int pathsForChosen = expressions.Model.Chosen > 0 ? paths / 4 : 0;
        torch.Tensor Probes(RandomKey draws, int width, int firstPath, int endPath)
        {
            var signs = new double[paths * width];
            for (int i = firstPath * width; i < endPath * width; i++) signs[i] = Math.Sign(draws[i].Uniform - 0.5);
            return rollouts.Context.Upload(signs, paths, width);
        }

        int knots = expressions.Policy.Knots.Length;
        torch.Tensor ForKnot(int knot) => Probes(key[knot], expressions.Policy.Outputs, pathsForChosen, paths);
        return new(
            ByKnot: [.. Enumerable.Range(0, knots).Select(ForKnot)],
            Chosen: Probes(key[knots], expressions.ChosenSize, 0, pathsForChosen));
    }

    // Each path's gradient by a shift in the outputs at each knot, and by the chosen numbers.
    private static DecisionTensors GradientByOutputs(Rollouts rollouts, Trajectories paths, DecisionTensors like)
    {
        torch.Tensor[] byKnot = [.. like.ByKnot.Select(probe => torch.zeros_like(probe))];
        torch.Tensor byChosen = rollouts.AdjointPass.Run(paths, (period, adjoint) =>
        {
            foreach ((int knot, double share) in rollouts.Expressions.Policy.Neighbours(period))
                byKnot[knot].add_(adjoint.ByOutputs, share);
        });
        return new(byKnot, byChosen);
    }

    private static Matrix<double>[] GramMatrices(KnotNetwork policy, Trajectories paths)
    {
        torch.Tensor bases = torch.stack(paths.Periods.Select(period => period.Basis));
        torch.Tensor byPeriod = bases.transpose(1, 2).bmm(bases);
        int size = policy.BasisSize;
        Matrix<double>[] byKnot = [.. policy.Knots.Select(_ => Matrix<double>.Build.Dense(size, size))];
        for (int period = 0; period < paths.Periods.Count; period++)
        {
            Matrix<double> gram = Matrix<double>.Build.Dense(size, size, SolverContext.Download(byPeriod[period]));
            foreach ((int knot, double share) in policy.Neighbours(period)) byKnot[knot] += share * gram;
        }
        return byKnot;
    }

    // One row for each path.
    private static torch.Tensor Joined(DecisionTensors parts) => torch.cat(parts.All, 1);
}
