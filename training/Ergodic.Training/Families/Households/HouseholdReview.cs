using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Explains why a <see cref="HouseholdModel"/> failed its certificate, and chooses what to try next.</summary>
internal static class HouseholdReview
{
    private const double Widening = 1.7, FarOff = 30;

    public static Review Of(Approximation approximation, Certificate certificate)
    {
        (SolverContext context, Agents agents) = (approximation.Context, approximation.At.Agents);
        if (certificate.Failed(name => name == HouseholdChecks.MassAtTop) is { } atTop)
        {
            double top = agents.Grid.Nodes[^1];
            return new(
                $"{atTop.Value:P1} of the agents would take {agents.State.Name} above the grid's top, {top:G4}. "
                + $"Raise the grid's highest node, to {top + 2 * (top - agents.Grid.Nodes[0]):G3} or more. If the "
                + "top is a limit of the model, give its condition with Equation.Except.");
        }

        if (certificate.Failed(name => name == HouseholdChecks.NegativeMass) is not null)
        {
            return new(
                $"Agents pile up at some values of {agents.State.Name}, too sharply for the grid, and masses beside "
                + "them turn negative. Crowd the nodes there, or give the agents a small ownVolatility.");
        }

        // Networks that are far off send simulations anywhere, and then the domain is not to blame.
        if (certificate.Failed(name => name == Consistency.OutsideDomain) is { } outside
            && (certificate.Worst == outside || certificate.Worst.Ratio is < FarOff or double.MaxValue))
        {
            Adjustments wider = context.Adjustments with { Reach = Widening * context.Adjustments.Reach };
            bool canWiden = approximation.Model is StandardHouseholdModel && HouseholdDomain.IsDerived(approximation);
            return new($"Simulations leave the domain ({outside.Description}). Widen Domain, and Draw with it.")
            {
                Remedy = canWiden ? new(wider, "on a wider domain") { ChangesProblem = true } : null,
            };
        }

        Review rough = Review.OfRoughFit(
            certificate, context,
            "If that does not help, the networks may see too little of the distribution: add Summaries of it.");
        bool seesOnlyTheMean = !approximation.Model.SeenSummaries(approximation.At.State).Any();
        if (!seesOnlyTheMean || !CanReplaceSummaries(approximation)) return rough;

        // No budget removes an error that comes from the distribution's shape, while the networks see only its mean.
        return rough with { Remedy = Deriving(context, "with summaries of the distribution") };
    }

    /// <summary>
    /// A remedy for divergence, if the model has many summaries. Those are nearly collinear, so the samples say little
    /// of a network's derivatives across them, and the equations magnify the noise in those.
    /// </summary>
    public static Remedy? WithFewerSummaries(Approximation approximation)
    {
        (HouseholdModel model, Tensor state) = (approximation.Model, approximation.At.State);
        bool hasMany = model.SeenSummaries(state).Count() > model.DerivedSummaries(state).Count();
        return hasMany && CanReplaceSummaries(approximation)
            ? Deriving(approximation.Context, "with two summaries of the solver's own in place of the model's")
            : null;
    }

    private static Remedy Deriving(SolverContext context, string description) =>
        new(context.Adjustments with { DerivesSummaries = true }, description) { ChangesProblem = true };

    // A model that overrides Describe or Leading has counted its features.
    private static bool CanReplaceSummaries(Approximation approximation)
    {
        (HouseholdModel model, Tensor features) = (approximation.Model, approximation.At.Features);
        return !approximation.Context.HasOwnBudget && model.Leading == model.BeforeSummaries
            && ReferenceEquals(model.Describe(features), features);
    }
}
