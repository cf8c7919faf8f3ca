using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Explains why a <see cref="ControlModel"/> failed its certificate, and chooses what to try next.</summary>
/// <param name="rollouts">The problem, with its recipe.</param>
/// <param name="untrained">A policy whose outputs are all zero.</param>
internal sealed class ControlReview(Rollouts rollouts, Decisions untrained)
{
    // With more weights than this for each path, no budget that is within reach would do.
    private const int MostWeightsPerPath = 100;

    // The common sample stays in memory, and may hold this many shocks.
    private const double MostShocks = 1e8;

    private readonly SolverContext context = rollouts.Context;
    private readonly ControlRecipe recipe = rollouts.Recipe;
    private readonly ControlModel model = rollouts.Expressions.Model;

    private int Weights => rollouts.Expressions.Policy.Knots.Length * rollouts.Expressions.Policy.Size;

    private bool IsSampled => recipe is { Paths: > 2, Adam: null };

    private bool HasTooManyWeights => IsSampled && Weights > MostWeightsPerPath * recipe.Paths;

    /// <summary>Gives up a hopeless attempt before it starts, if a symmetry offers a better one.</summary>
    public void BeforeTraining()
    {
        if (HasTooManyWeights && Sharing() is { } remedy)
            throw new AbandonedAttempt($"The policy has {Weights} weights for {recipe.Paths} paths", remedy);
    }

    public Review Of(Certificate certificate)
    {
        if (certificate.Worst.Name.StartsWith("value", StringComparison.Ordinal))
        {
            Review ofValue = Review.OfRoughFit(
                certificate, context,
                "The value network is nearly linear in the Features. Divide what Realised gives by its rough shape, or "
                + "add that shape to the Features. If the value is not needed so exactly, raise Limits.Value.");
            return ofValue with { Remedy = Sharing() ?? ofValue.Remedy };
        }
        if (HasTooManyWeights)
        {
            return new(
                $"The policy has {Weights} weights and {recipe.Paths} paths to learn them from, so it fits their "
                + "noise. Use the problem's structure to need fewer Features and Controls, as by a control that "
                + "multiplies the state. Or set fewer knots and more paths in a --recipe file.");
        }

        Review rough = Review.OfRoughFit(
            certificate, context, "Or give Features in which the policy is nearer to linear, each of about unit size.");
        return rough with { Remedy = Sharing() ?? MorePaths(certificate) ?? FineSweep(certificate) ?? rough.Remedy };
    }

    private Remedy? Sharing()
    {
        if (!IsSampled || context.Adjustments.SharesWeights || !Symmetry.Holds(rollouts, untrained, context.Key[-2]))
            return null;
        string description =
            $"with weights that its {model.Controls} controls share, since the problem treats them alike";
        return new(context.Adjustments with { SharesWeights = true }, description) { ChangesProblem = true };
    }

    // Discounting can leave distant periods so little of the objective that joint updates let them wander. The gain
    // then passes, while a check that counts every period alike fails.
    private Remedy? FineSweep(Certificate certificate)
    {
        const int FewestKnots = 10;
        const double FarOff = 3;

        bool failsOnlyByPeriod = certificate.Failed(name => name is Ports.Gain or Consistency.OutsideDomain) is null
            && certificate.Worst.Ratio > FarOff;
        bool canSweep = IsSampled && rollouts.Expressions.Policy.Knots.Length >= FewestKnots && model.Refined is null;
        if (!failsOnlyByPeriod || !canSweep || context.HasOwnBudget || context.Adjustments.Attempt > 0) return null;
        Adjustments next = context.Adjustments with { SweepsFinely = true };
        return new(next, "with a backward sweep that takes few periods at a time");
    }

    // What a policy with few weights loses is the noise of its sample, and falls as one over the paths.
    private Remedy? MorePaths(Certificate certificate)
    {
        const double Margin = 4, MostFactor = 64;

        if (!context.Adjustments.SharesWeights || context.HasOwnBudget) return null;
        double affordable = MostShocks / recipe.Paths / model.Periods / Math.Max(model.Shocks.Count, 1);
        double factor = Math.Floor(Math.Min(Margin * certificate.Worst.Ratio, Math.Min(affordable, MostFactor)));
        Adjustments next = context.Adjustments with { Paths = factor * context.Adjustments.Paths };
        return factor >= 2 ? new(next, $"with {factor} times the paths") : null;
    }
}
