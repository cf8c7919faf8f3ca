using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Which solver serves each family of models.</summary>
internal static class Solvers
{
    public static ISolver CreateSolver(this Model model, SolverContext context) => model switch
    {
        FbsdeModel fbsde => new FbsdeSolver(fbsde, context),
        HouseholdModel households when context.Preset == Preset.Paper => new HouseholdPaperSolver(households, context),
        HouseholdModel households => new HouseholdSolver(households, context),
        PinnModel pinn => new Continuation(pinn, context),
        ControlModel control when context.Adjustments.ReleasedPolicy is { } shape =>
            Format1PaperControl.Solver(control, shape, context),
        ControlModel control when context.Preset == Preset.Paper => new MonotonicMonteCarloControl(control, context),
        ControlModel control => new ControlSolver(control, context),
        _ => throw new InputException(
            $"{model.Name} has no solver. Derive it from FbsdeModel, HouseholdModel, PinnModel or ControlModel."),
    };
}
