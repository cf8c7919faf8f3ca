using TorchSharp;

namespace Ergodic.Training;

/// <summary>The stationary equilibrium without aggregate risk, found classically on the model's own grid.</summary>
/// <param name="States">The masses, then each scalar state.</param>
/// <param name="Unknowns">Each unknown's table.</param>
internal sealed record SteadyState(double[][] States, double[][] Unknowns)
{
    /// <summary>It is a few hundred equations solved once, so it runs on the CPU whatever the device.</summary>
    public static SteadyState Solve(HouseholdModel model)
    {
        using var scope = torch.NewDisposeScope();
        SteadyStateProblem problem = new(model.WithoutRisk);
        double[] solution = problem.SolveJointly(problem.SolveAgents(problem.Guess()));
        double[][] parts = [.. problem.Parts.Select(part => solution[part])];
        return new(parts[model.Unknowns.Count..], parts[..model.Unknowns.Count]);
    }

    public static SteadyState Restore(HouseholdModel model, CheckpointReader checkpoint) => new(
        [.. Enumerable.Range(0, 1 + model.Scalars.Count).Select(_ => checkpoint.ReadDoubles())],
        [.. model.Unknowns.Select(_ => checkpoint.ReadDoubles())]);

    public void Save(CheckpointWriter checkpoint)
    {
        foreach (double[] values in States.Concat(Unknowns)) checkpoint.WriteDoubles(values);
    }
}
