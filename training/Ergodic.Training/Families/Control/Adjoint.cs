using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// The adjoint equations of a path, which are backpropagation through time. A costate is the derivative of the path's
/// objective by a state. Training runs these expressions in its <see cref="AdjointPass"/>, and the bundle holds them
/// for the certificate.
/// </summary>
internal static class Adjoint
{
    /// <summary>The terminal condition: the objective's gradient by the records and by the last states.</summary>
    public static (Tensor ByRecords, Tensor[] Costates) AtEnd(Tensor objective, Tensor records, Tensor[] states)
    {
        Tensor[] gradients = objective.Gradient([records, .. states]);
        return (ByRecords: gradients[0], Costates: gradients[1..]);
    }

    /// <summary>One period backward: the derivatives of its <see cref="Hamiltonian"/>.</summary>
    /// <param name="outcomes">The period's record and next states, each with the objective's gradient by it.</param>
    /// <param name="perturbation">What was added to the policy network's outputs. The gradient by it is theirs.</param>
    /// <param name="states">The states whose costates are wanted.</param>
    /// <param name="matrices">The network's layers, if the gradient by their weights is wanted.</param>
    public static PeriodAdjoint<Tensor> OfPeriod(
        IEnumerable<(Tensor Value, Tensor Multiplier)> outcomes, Tensor perturbation, Tensor[] states,
        params Tensor[] matrices)
    {
        (WeightGradient[] layers, Tensor[] gradients) =
            WeightGradient.Of(Hamiltonian(outcomes), matrices, [perturbation, .. states]);

        // A WeightGradient has a row for each use of its matrix, and a period uses each matrix once.
        return new(
            ByOutputs: gradients[0],
            Costates: gradients[1..],
            Layers: [.. layers.Select(layer => (layer.Activations[0], layer.Adjoints[0]))]);
    }

    /// <summary>The sum of some outcomes, each weighted by the objective's gradient by it.</summary>
    public static Tensor Hamiltonian(IEnumerable<(Tensor Value, Tensor Multiplier)> outcomes) =>
        outcomes.Aggregate((Tensor)0, (sum, outcome) => sum + (outcome.Value * outcome.Multiplier).Sum());
}
