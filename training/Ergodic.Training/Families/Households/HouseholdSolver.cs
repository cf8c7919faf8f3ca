using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="HouseholdModel"/> in rounds. A round simulates economies under the current networks, solves the
/// linearised equations backward along each path for what the unknowns should have been, and fits the networks to that.
/// </summary>
internal sealed class HouseholdSolver(HouseholdModel model, SolverContext context) : ISolver
{
    // Blocks of economies are the unit of parallel work. Their number is fixed so that threads cannot change the result.
    private const int Blocks = 2, PilotDraws = 512, PilotSteps = 16;

    private readonly HouseholdRecipe recipe = model.Recipe(context.Preset).Covering(context.Box);
    private readonly Tensor[] parameters = context.Box.Polynomials(3);
    private Approximation economy = null!;
    private Whitening whitening = null!;
    private PathSampler? sampler;
    private Regression[] regressions = [];
    private torch.Tensor[][] states = [];
    private int round;

    private enum Use { Pilot, Weights, FirstStates, Paths, Batches }

    public double Progress => (double)round / recipe.Rounds;

    public void Begin()
    {
        SteadyStates steady = SteadyStates.Solve(model, context.Box);
        Assemble(steady, Pilot(steady));
        states = [.. Enumerable.Range(0, Blocks).Select(block => sampler!.Draw(Key(Use.FirstStates)[block], recipe.Paths))];
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        var results = new Round[Blocks];
        context.ForEach(Blocks, block =>
        {
            results[block] = sampler!.Follow(states[block], recipe.PathSteps, Key(Use.Paths)[round][block]);
            foreach (torch.Tensor tensor in results[block].Tensors) tensor.DetachFromDisposeScope();
        });

        double rate = 1e-5 + recipe.Rate * Math.Pow(Math.Cos(Math.PI / 2 * Progress), 4);
        var losses = new (string, double)[regressions.Length];
        context.ForEach(regressions.Length, i =>
        {
            torch.Tensor inputs = torch.cat([.. results.Select(x => x.Inputs)]);
            torch.Tensor targets = torch.cat([.. results.Select(x => x.Targets[i])]);
            regressions[i].Fit(inputs, targets, recipe.FitSteps, rate, Key(Use.Batches)[round][i]);
            regressions[i].Polish(inputs, targets, share: recipe.Polish - 0.8 * recipe.Polish * Progress);
            losses[i] = ($"{model.Unknowns[i].Name}_error", Math.Sqrt(results.Average(x => x.SquaredErrors[i].ToDouble())));
        });

        IEnumerable<torch.Tensor> spent = states.SelectMany(block => block)
            .Concat(results.SelectMany(x => x.Tensors.Except<torch.Tensor>(x.Next, ReferenceEqualityComparer.Instance)));
        foreach (torch.Tensor tensor in spent) tensor.Dispose();
        states = [.. results.Select(result => result.Next)];
        round++;
        return losses;
    }

    public void Save(BinaryWriter checkpoint)
    {
        checkpoint.Write(round);
        economy.Steady.Save(checkpoint);
        whitening.Save(checkpoint);
        foreach (Regression regression in regressions) regression.Save(checkpoint);
        foreach (torch.Tensor state in states.SelectMany(block => block)) checkpoint.WriteDoubles(SolverContext.Download(state));
    }

    public void Restore(BinaryReader checkpoint)
    {
        round = checkpoint.ReadInt32();
        Assemble(SteadyStates.Restore(model, context.Box, checkpoint), Whitening.Restore(checkpoint));
        foreach (Regression regression in regressions) regression.Restore(checkpoint);
        states = [.. Enumerable.Range(0, Blocks).Select(_ =>
            economy.At.States.Concat(context.Box.Inputs)
                .Select(state => context.Upload(checkpoint.ReadDoubles(), [recipe.Paths, .. state.Shape]))
                .ToArray())];
    }

    public Solution Export() => new HouseholdExport(
        economy, [.. regressions.SelectMany(regression => regression.Network.Export())],
        whitening.Box(model.BeforeSummaries)).Solution();

    public void Dispose()
    {
        sampler?.Dispose();
        foreach (IDisposable owned in regressions.Concat<IDisposable>(states.SelectMany(block => block))) owned.Dispose();
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    // Each unknown is its steady-state table plus a network of the features.
    private void Assemble(SteadyStates steady, Whitening fitted)
    {
        whitening = fitted;
        regressions = [.. model.Unknowns.Select((unknown, i) => new Regression(
            whitening.Outputs(model.Leading) + parameters.Length, [.. unknown.Hidden], steady.Unknown(i).Size,
            Key(Use.Weights)[i], context.Backend))];
        Network[] networks = [.. regressions.Select(regression => regression.Network)];
        economy = new(model, steady, new((i, features) =>
            steady.Unknown(i)
            + (model.Unknowns[i].Scale * networks[i].Apply(Inputs(features))).Reshape(steady.Unknown(i).Shape)), context);
        sampler = new(economy, Inputs(economy.At.Description), whitening.Mean.Length, networks);

        Tensor Inputs(Tensor features) =>
            Tensor.Concat(0, [whitening.Apply(features, model.Leading), .. parameters.Select(x => x.Reshape(1))]);
    }

    // The features of draws as they evolve for a year or so under the steady-state policy, and of the steady state itself.
    private Whitening Pilot(SteadyStates steady)
    {
        using var scope = torch.NewDisposeScope();
        Economy at = steady.At(model, Approximation.StateInputs(model));
        Tensor shocks = Tensor.Input(Ports.Shocks, model.AllShocks.Length), dt = Tensor.Input(Ports.StepLength);
        (Tensor uniforms, Tensor[] drawn) = Draws.Trace(draws => model.Draw(steady.At(model), draws));
        using TorchProgram draw = new([uniforms, .. context.Box.Inputs], [.. drawn, steady.At(model).Description], context.Backend);
        using TorchProgram step = new(
            [.. at.States, .. context.Box.Inputs, shocks, dt],
            [.. model.Equations(at).Motion.Next(shocks, dt).States, at.Description],
            context.Backend);

        torch.Tensor[] box = context.Box.Draw(Key(Use.Pilot)[-2], PilotDraws, context);
        torch.Tensor[] outputs = draw.Run([context.Uniforms(Key(Use.Pilot)[-1], PilotDraws, uniforms.Size), .. box]);
        List<torch.Tensor> features = [outputs[^1].narrow(0, 0, 1)];
        for (int n = 0; n < PilotSteps; n++)
        {
            torch.Tensor length = torch.full(
                [PilotDraws], PathSampler.StepLength(model, n), torch.ScalarType.Float64, context.Device);
            outputs = step.Run(
                [.. outputs[..^1], .. box, context.Shocks(Key(Use.Pilot)[n], PilotDraws, model.AllShocks, twoPoint: true), length]);
            features.Add(outputs[^1]);
        }
        torch.Tensor samples = torch.cat(features);
        return samples.isfinite().all().ToBoolean()
            ? Whitening.Fit(samples, model.Leading)
            : throw new SolutionException(
                "The law of motion is NaN at some of the states drawn for training. Try parameters nearer the defaults.");
    }
}
