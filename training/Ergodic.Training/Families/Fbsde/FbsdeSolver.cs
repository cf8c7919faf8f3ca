using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Solves an <see cref="FbsdeModel"/> by the stages that its <see cref="FbsdeRecipe"/> asks for.</summary>
internal sealed class FbsdeSolver : ISolver
{
    private readonly FbsdeModel model;
    private readonly SolverContext context;
    private readonly FbsdeRecipe recipe;
    private readonly NetworkSet networks;
    private readonly TorchProgram draw, value;
    private readonly PathLoss? paths;
    private readonly Residuals residuals;
    private readonly LevenbergMarquardt newton;
    private readonly int uniforms, equations;
    private int iteration;

    public FbsdeSolver(FbsdeModel model, SolverContext context, FbsdeRecipe? recipe = null)
    {
        (this.model, this.context, this.recipe) = (model, context, recipe ??= model.Recipe(context.Preset));
        Tensor[] box = context.Box.Inputs;
        if (box.Length > 0) this.recipe = recipe = recipe.ForRanges();
        networks = new(recipe.Hidden, recipe.Activation, context.Key[(int)Use.Weights], context.Device)
        {
            Context = context.Box.Scaled,
        };
        Tensor state = Tensor.Input("state", model.States.Sum(x => x.Size));
        FbsdeSystem system = new(model, recipe, networks, state);
        (Tensor input, Tensor[] drawn) = Draws.Trace(recipe.Draw ?? model.Draw);
        (uniforms, draw) = (input.Size, new([input, .. box], [Point.Join(model.States, drawn, "draw")], context.Backend));
        value = new([state, .. box, .. networks.Weights], [system.Y], context.Backend);
        if (recipe.Paths is not null) paths = new(model, system, state, recipe.Paths, networks, context);

        // A backward step holds Y to its earlier value at the inverse of the step's length. Each sample picks one equation.
        (Tensor earlier, Tensor inverseStep) = (Tensor.Input("earlier", system.Y.Size), Tensor.Input("inverse step"));
        Tensor rows = system.Now.ErrorUnit * (system.TwoPointResidual() - (system.Y - earlier) * inverseStep);
        if (recipe.LearnsExposures && system.ExposureGap() is var gap) rows = Tensor.Concat(0, rows, gap.Reshape(gap.Size));
        Tensor pick = Tensor.Input("pick", equations = rows.Size);
        residuals = new([state, earlier, inverseStep, pick, .. box], (rows * pick).Sum(), networks.Weights, context.Backend);
        newton = new(networks.Parameters, context) { IsRobust = true };
    }

    private enum Use { Weights, Paths, Samples, Parameters }

    public double Progress => (double)iteration / (PathIterations + recipe.BackwardSteps + recipe.NewtonSteps);

    private int PathIterations => recipe.Paths?.Iterations ?? 0;

    public void Begin()
    {
        Tensor first = Point.Join(model.States, model.States.Select(x => (Tensor)x.Default), "default");
        first = first.Broadcast(first.Shape, batched: true);
        Dynamics at = new FbsdeSystem(model, recipe, networks, first).Now.Dynamics;
        (string What, Tensor Value)[] parts =
        [
            .. model.States.Zip(at.States).SelectMany(x =>
                new[] { ($"drift of {x.First.Name}", x.Second.Drift), ($"volatility of {x.First.Name}", x.Second.Volatility) }),
            .. model.Unknowns.Zip(at.Drivers, (unknown, driver) => ($"driver of {unknown.Name}", driver.Value)),
        ];
        double[][] evaluated = context.Evaluate(parts.Select(x => x.Value), networks);
        Mistakes.RequireFinite(parts.Zip(evaluated, (x, values) => (x.What, values.AsEnumerable())));
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        using var scope = torch.NewDisposeScope();
        int step = iteration++ - PathIterations;
        if (step < 0) return [("loss", paths!.Iterate(iteration - 1, Draw, context.Key[(int)Use.Paths][iteration]))];

        torch.Tensor[] box = context.Box.Draw(context.Key[(int)Use.Parameters], recipe.Samples, context);
        torch.Tensor states = draw.Run([context.Uniforms(context.Key[(int)Use.Samples], recipe.Samples, uniforms), .. box])[0];
        torch.Tensor earlier = value.Run([states, .. box, .. networks.Parameters.Select(parameter => parameter.detach())])[0];
        double inverseLength = step < recipe.BackwardSteps ? Math.Pow(1.5, -step) : 0;
        torch.Tensor inverseStep = torch.full([recipe.Samples], inverseLength, states.dtype, context.Device);
        torch.Tensor pick = torch.eye(equations, dtype: states.dtype, device: context.Device)
            .repeat(recipe.Samples / equations + 1, 1);
        return [("residual", newton.Step([new(residuals, [states, earlier, inverseStep, pick[..recipe.Samples], .. box])]))];
    }

    public void Save(BinaryWriter checkpoint)
    {
        checkpoint.Write(iteration);
        checkpoint.Write(newton.Damping);
        networks.Save(checkpoint);
        paths?.Adam.save_state_dict(checkpoint);
    }

    public void Restore(BinaryReader checkpoint)
    {
        (iteration, newton.Damping) = (checkpoint.ReadInt32(), checkpoint.ReadDouble());
        networks.Restore(checkpoint);
        paths?.Adam.load_state_dict(checkpoint);
    }

    public Solution Export() => FbsdeExport.Solution(model, recipe, networks);

    public void Dispose()
    {
        foreach (IDisposable? owned in new IDisposable?[] { draw, value, paths, residuals }) owned?.Dispose();
    }

    private torch.Tensor Draw(RandomKey key, int count) => draw.Run(context.Uniforms(key, count, uniforms))[0];
}
