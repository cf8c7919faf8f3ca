using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Tests whether a problem treats its controls alike. Two paths run under a random policy, the second with its controls
/// and as many shocks permuted. If it is symmetric, the features are permuted likewise, and the objectives are equal.
/// </summary>
internal static class Symmetry
{
    private const int FewestControls = 4;
    private const double ControlSize = 0.3, Rounding = 1e-9;

    public static bool Holds(Rollouts rollouts, Decisions untrained, RandomKey key)
    {
        ControlModel model = rollouts.Expressions.Model;
        int count = model.Controls, commonShocks = model.Shocks.Count - count;
        if (count < FewestControls || commonShocks < 0 || rollouts.Expressions.Features(0).Size < count) return false;

        // A rotation and a swap generate every permutation. Shocks that all have in common may come first or last.
        long[] rotation = [.. Enumerable.Range(1, count - 1), 0];
        long[] swap = [1, 0, .. Enumerable.Range(2, count - 2)];
        bool IsInvariant(long[] order, int firstShock) => AreAlike(rollouts, untrained, order, firstShock, key);
        return new[] { 0, commonShocks }.Any(first => IsInvariant(rotation, first) && IsInvariant(swap, first));
    }

    private static bool AreAlike(Rollouts rollouts, Decisions untrained, long[] order, int firstShock, RandomKey key)
    {
        using var scope = torch.NewDisposeScope();
        (SolverContext context, ControlExpressions expressions) = (rollouts.Context, rollouts.Expressions);
        torch.Tensor Permuted(torch.Tensor values, int first)
        {
            torch.Tensor result = values.clone();
            torch.Tensor part = values.narrow(-1, first, order.Length);
            result.narrow(-1, first, order.Length).copy_(part.index_select(-1, torch.tensor(order).to(context.Device)));
            return result;
        }

        torch.Tensor shocks = rollouts.Sampler.Draw(key[0], firstPath: 0, paths: 1).Shocks;
        PathBatch pair = new(torch.cat([shocks, Permuted(shocks, firstShock)], PathBatch.PathAxis));
        torch.Tensor ControlsAt(int knot)
        {
            torch.Tensor controls = ControlSize * (2 * context.Uniforms(key[1][knot], 1, order.Length) - 1);
            return torch.cat([controls, Permuted(controls, 0)]);
        }
        DecisionTensors policy = new(
            ByKnot: [.. Enumerable.Range(0, expressions.Policy.Knots.Length).Select(ControlsAt)],
            Chosen: shocks.new_zeros(2, expressions.ChosenSize));
        Trajectories paths = rollouts.Simulate(pair, untrained, policy);

        // The features follow the constant in the basis.
        int featureCount = expressions.Features(0).Size;
        torch.Tensor features = torch.stack(paths.Periods.Select(x => x.Basis.narrow(1, 1, featureCount)), 1);
        return Permuted(features[0], 0).allclose(features[1], Rounding, Rounding)
            && paths.Objective[0].allclose(paths.Objective[1], Rounding, 0);
    }
}
