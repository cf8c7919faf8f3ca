using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Makes the stage of a <see cref="PinnSolver"/> that is Adam's. With an estimation, it trains the free parameters too.
/// </summary>
internal delegate IAdamStage PinnMethod(
    PinnSystem system, PinnRecipe recipe, SolverContext context, EstimationOptions? estimation);

/// <summary>The first steps of a <see cref="PinnSolver"/>: Adam on its balanced terms, each at fresh points.</summary>
internal sealed class AdamByTerm(PinnSystem system, PinnRecipe recipe) : IAdamStage
{
    private readonly Adam adam = new(system.Networks.Parameters.Flatten());

    public AdamState State { get => adam.State; set => adam.State = value; }

    public double Iterate(int iteration)
    {
        double totalLoss = 0;
        for (int step = iteration * recipe.Steps; step < (iteration + 1) * recipe.Steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            totalLoss += system.Differentiate(system.AdamPoints(step));
            adam.Step(system.Networks.Parameters, system.Networks.Parameters.TakeGradient(), recipe.RateAt(step));
        }
        return totalLoss / recipe.Steps;
    }

    public void Dispose() => adam.Dispose();
}
