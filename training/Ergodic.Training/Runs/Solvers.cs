using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Which solver serves each family of models.</summary>
internal static class Solvers
{
    public static ISolver CreateSolver(this Model model, SolverContext context)
    {
        if (context.Adjustments.IsPaperOfFormat1) return OfFormat1(model.AsInFormat1, context);
        bool isPaper = context.Preset == Preset.Paper;
        return model switch
        {
            FbsdeModel fbsde => ForFbsde(fbsde, context),
            HouseholdModel households when isPaper => new HouseholdPathSolver(households, context),
            HouseholdModel households => new HouseholdSolver(households, context),
            PinnModel pinn => new Continuation(pinn, context, PinnMethodOf(context.Preset)),
            ControlModel control when isPaper => new MonotonicMonteCarloControl(control, context),
            ControlModel control => new ControlSolver(control, context),
            _ => throw new InputException(
                $"{model.Name} has no solver. Derive it from FbsdeModel, HouseholdModel, PinnModel or ControlModel."),
        };
    }

    public static ISolver CreateEstimator(this Model model, EstimationOptions options, SolverContext context) =>
        new JointEstimator(model, options, context, PinnMethodOf(context.Preset));

    private static ISolver ForFbsde(FbsdeModel model, SolverContext context)
    {
        FbsdeSolver solver = new(model, context, (problem, options) => new PathLoss(problem, options));
        MalliavinOptions? malliavin = context.Edited(model.Recipe(context.Preset)).Malliavin;
        return malliavin is null ? solver : new WithMalliavinNetwork(solver, malliavin);
    }

    private static PinnMethod? PinnMethodOf(Preset preset) => preset == Preset.Paper
        ? (system, recipe, context, estimation) => new PhysicsInformedLoss(system, recipe, context, estimation)
        : null;

    private static ISolver OfFormat1(Model model, SolverContext context) => model switch
    {
        HouseholdModel households => new Format1PaperHouseholds(households, context),
        PinnModel pinn => new Continuation(pinn, context),
        ControlModel control => Format1PaperControl.Solver(control, context.Adjustments.ReleasedPolicy!, context),
        _ => ForFbsde((FbsdeModel)model, context),
    };
}
