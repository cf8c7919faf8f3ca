using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Solves an <see cref="FbsdeModel"/>. Y is a network of X, and the residual of its equation is E[dY]/dt + h.
/// <list type="number">
/// <item>If the recipe asks for it, Adam minimises the path loss of Huang (2023, section 2.2).</item>
/// <item>Implicit Euler steps of growing length go backward in time from the guess (pseudo-transient continuation).
/// Each is one Levenberg-Marquardt step on residual - (Y - earlier Y) / length, at fixed collocation points.</item>
/// <item>The same steps with an infinite length then minimise the residual itself.</item>
/// </list>
/// </summary>
internal sealed class FbsdeSolver : ISolver
{
    // The first backward step is of a year, and each is this many times as long as the last.
    private const double StepGrowth = 1.5;

    private const double RobustShareOfRetry = 0.15;

    private readonly FbsdeModel model;
    private readonly SolverContext context;
    private readonly FbsdeRecipe recipe;
    private readonly NetworkSet networks;
    private readonly StateSpace space;
    private readonly TrainingStates trainingStates;
    private readonly TorchProgram evaluateY;
    private readonly IAdamStage? pathLoss;
    private readonly Residuals residuals;
    private readonly LevenbergMarquardt optimiser;
    private readonly int equations;
    private int iteration;

    /// <param name="model">The model.</param>
    /// <param name="context">The preset, the draws and the device.</param>
    /// <param name="pathStage">Makes the first stage, if the recipe has one.</param>
    public FbsdeSolver(FbsdeModel model, SolverContext context, Func<PathProblem, PathOptions, IAdamStage> pathStage)
    {
        FbsdeRecipe recipe = context.Edited(model.Recipe(context.Preset));
        if (context.Box.Count > 0) recipe = recipe.ForRanges();
        recipe = recipe.With(context.Adjustments);
        (this.model, this.context, this.recipe) = (model, context, recipe);
        space = StateSpace.Of(model, recipe, context);
        networks = new(recipe.Hidden, recipe.Activation, Key(Use.Weights), context.Device)
        {
            CommonInputs = context.Box.Scaled,
            InputMap = TrainingStates.InputMap(model, context.Adjustments),
            DerivedFeatures = x => context.Adjustments.Attempt > 0 ? space.LogDistances(x, model.StatesByEntry) : [],
        };

        Tensor[] parameters = context.Box.Inputs;
        Tensor state = Tensor.Input("state", model.States.Sum(x => x.Size));
        FbsdeSystem system = new(model, recipe, networks, state);
        trainingStates = new(model, recipe, space, context);
        evaluateY = new([state, .. parameters, .. networks.Weights], [system.Y], context.Backend);
        Paths = new(model, system, state, networks, space, trainingStates, Key(Use.Paths), context);
        if (recipe.Paths is not null) pathLoss = pathStage(Paths, recipe.Paths);

        Tensor earlierY = Tensor.Input("earlier Y", system.Y.Size);
        Tensor inverseLength = Tensor.Input("inverse of the step's length");
        Tensor errors = system.Now.ErrorUnit * (system.TwoPointResidual() - (system.Y - earlierY) * inverseLength);
        if (recipe.LearnsExposures && system.ExposureGap() is var gap)
            errors = Tensor.Concat(0, errors, gap.Reshape(gap.Size));

        // Each point serves one of the equations, which a one-hot vector selects.
        equations = errors.Size;
        Tensor selector = Tensor.Input("selector", equations);
        residuals = new(
            [state, earlierY, inverseLength, selector, .. parameters], (errors * selector).Sum(), networks.Weights,
            context.Backend);
        optimiser = new(context);
    }

    private enum Use { Weights, Paths, Samples, Parameters }

    public double Progress => (double)iteration / (PathIterations + recipe.BackwardSteps + recipe.NewtonSteps);

    public PathProblem Paths { get; }

    private int PathIterations => recipe.Paths?.Iterations ?? 0;

    /// <summary>Checks that the equations are numbers at the default state and the guess.</summary>
    public void Begin()
    {
        Tensor start = FlatArrays.Join(model.States, model.States.Select(x => (Tensor)x.Default), "default");
        FbsdeSystem system = new(model, recipe, networks, start.Broadcast(start.Shape, batched: true));
        Dynamics at = system.Now.Dynamics;
        List<(string What, Tensor Value)> parts = [];
        foreach (State state in model.States)
        {
            parts.Add(($"drift of {state.Name}", at[state].Drift));
            parts.Add(($"volatility of {state.Name}", at[state].Volatility));
        }
        parts.AddRange(model.Unknowns.Select(unknown => ($"driver of {unknown.Name}", at[unknown].Value)));

        double[][] values = context.Evaluate(parts.Select(part => part.Value), networks.Bindings);
        foreach (((string what, _), double[] own) in parts.Zip(values)) Mistakes.RequireFinite(what, own);
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        using var scope = torch.NewDisposeScope();
        int number = iteration++;
        if (number < PathIterations) return [("loss", pathLoss!.Iterate(number))];

        int step = number - PathIterations;

        // The robust loss neglects just those states that failed an earlier attempt, and has no geodesic acceleration.
        double newtonShare = (step - recipe.BackwardSteps) / Math.Max(recipe.NewtonSteps, 1.0);
        optimiser.IsRobust = context.Adjustments.Attempt == 0 || newtonShare < RobustShareOfRetry;
        return [("residual", ImplicitStep(step < recipe.BackwardSteps ? Math.Pow(StepGrowth, -step) : 0))];
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.Write(iteration);
        checkpoint.Write(optimiser.Damping);
        networks.Save(checkpoint);
        if (pathLoss is not null) checkpoint.WriteAdam(pathLoss.State);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        iteration = checkpoint.ReadInt32();
        optimiser.Damping = checkpoint.ReadDouble();
        networks.Restore(checkpoint);
        pathLoss?.State = checkpoint.ReadAdam();
    }

    public Solution Export() => FbsdeExport.Solution(model, recipe, networks, space);

    public Review Review(Bundle bundle, Certificate certificate) =>
        new FbsdeReview(model, bundle, certificate, context).Review();

    public void Dispose()
    {
        trainingStates.Dispose();
        evaluateY.Dispose();
        residuals.Dispose();
        pathLoss?.Dispose();
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    // Returns the root mean square of the errors before the step.
    private double ImplicitStep(double inverseLength)
    {
        int points = recipe.Samples;
        torch.Tensor[] parameters = context.DrawParameters(Key(Use.Parameters), points);
        torch.Tensor states = trainingStates.Draw(Key(Use.Samples), points, parameters);
        IEnumerable<torch.Tensor> weights = networks.Parameters.Select(parameter => parameter.detach());
        torch.Tensor earlierY = evaluateY.Run([states, .. parameters, .. weights])[0];

        // The points take the equations in turn.
        torch.Tensor identity = torch.eye(equations, dtype: states.dtype, device: context.Device);
        torch.Tensor selectors = identity.repeat(points / equations + 1, 1)[..points];
        selectors *= trainingStates.Weights(states).unsqueeze(1);

        LossTerm term = new(
            residuals, [states, earlierY, context.Repeated(inverseLength, points), selectors, .. parameters]);
        return new CollocationLoss([term], networks.Parameters, context).Improve(optimiser);
    }
}
