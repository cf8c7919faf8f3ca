using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>What a solver makes of a certificate that failed.</summary>
/// <param name="Diagnosis">The cause, and what the user can do about it, in the model's own terms.</param>
internal sealed record Review(string Diagnosis)
{
    /// <summary>What the solver would try by itself, if anything.</summary>
    public Remedy? Remedy { get; init; }

    /// <summary>
    /// The review of an approximation that is only too rough: it gets more updates and wider networks.
    /// </summary>
    public static Review OfRoughFit(Certificate certificate, SolverContext context, string otherwise)
    {
        const double MoreBudget = 2, MoreWidth = 1.25;

        Adjustments now = context.Adjustments;
        Check worst = certificate.Worst;
        string advice =
            context.Preset == Preset.Default ? $"--budget {MoreBudget * now.Budget:G3}" : "--preset default";
        string diagnosis = $"The furthest off is {worst.Name} ({worst.Description}). Try {advice}. {otherwise}";
        Adjustments next = now with { Budget = MoreBudget * now.Budget, Width = MoreWidth * now.Width };
        return new(diagnosis.TrimEnd())
        {
            Remedy = context.HasOwnBudget ? null : new(next, "with twice the budget and wider networks"),
        };
    }
}

/// <summary>A further attempt.</summary>
/// <param name="Adjustments">How it differs from the recipe.</param>
/// <param name="Description">The same in words, which follow "Training again".</param>
internal sealed record Remedy(Adjustments Adjustments, string Description)
{
    /// <summary>
    /// Whether it changes the problem, and so is worth trying even if the last attempt gained nothing.
    /// </summary>
    public bool ChangesProblem { get; init; }
}

/// <summary>Ends an attempt that is going nowhere, in favour of another.</summary>
internal sealed class AbandonedAttempt(string cause, Remedy remedy) : Exception(cause)
{
    public Remedy Remedy => remedy;
}
