using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="HouseholdModel"/> by fitted policy iteration. Each unknown is its table in the
/// <see cref="SteadyState"/> plus a network of the aggregate state. A round
/// <list type="number">
/// <item>simulates whole distributions under the current networks
/// (<see cref="PathSampler"/>);</item>
/// <item>solves each <see cref="Linearisation"/> backward along the paths, for what the unknown should have
/// been;</item>
/// <item>fits the networks to that (<see cref="Regression"/>).</item>
/// </list>
/// The economy's description is Huang's (2023, section 4), and the backward step is the implicit one of Achdou, Han,
/// Lasry, Lions and Moll (2022). docs/solvers.md has the details.
/// </summary>
internal sealed class HouseholdSolver(HouseholdModel model, SolverContext context) : ISolver
{
    // Blocks of economies are the unit of parallel work. Their number is fixed, so threads cannot change the result.
    private const int Blocks = 2;

    private const int PilotDraws = 512, PilotSteps = 16;
    private const double LeastRate = 1e-5;

    // The share of the recipe's polish that is given up by the last round.
    private const double PolishDecline = 0.8;

    private readonly HouseholdRecipe recipe = model.Recipe(context.Preset).Covering(context.Box);
    private Approximation economy = null!;
    private Whitening whitening = null!;
    private PathSampler? sampler;
    private Regression[] regressions = [];

    // For each block, the states from which its economies start the next round.
    private torch.Tensor[][] states = [];
    private int round;

    private enum Use { Pilot, Weights, FirstStates, Paths, Batches }

    public double Progress => (double)round / recipe.Rounds;

    public void Begin()
    {
        SteadyStates steady = SteadyStates.Solve(model, context.Box);
        Assemble(steady, Whitening.Fit(PilotFeatures(steady), model.Leading));
        RandomKey key = Key(Use.FirstStates);
        states = [.. Enumerable.Range(0, Blocks).Select(block => sampler!.Draw(key[block], recipe.Paths))];
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        var blocks = new Round[Blocks];
        context.ForEach(Blocks, block =>
        {
            Round own = blocks[block] = sampler!.Follow(states[block], recipe.PathSteps, Key(Use.Paths)[round][block]);
            foreach (torch.Tensor tensor in own.Next.Concat(own.Samples)) tensor.DetachFromDisposeScope();
        });

        var errors = new (string, double)[regressions.Length];
        context.ForEach(regressions.Length, unknown =>
        {
            Fit(unknown, blocks);
            double meanSquare = blocks.Average(block => block.SquaredErrors[unknown].ToDouble());
            errors[unknown] = ($"{model.Unknowns[unknown].Name}_error", Math.Sqrt(meanSquare));
        });

        foreach (torch.Tensor spent in states.SelectMany(block => block)) spent.Dispose();
        foreach (torch.Tensor spent in blocks.SelectMany(block => block.Samples)) spent.Dispose();
        states = [.. blocks.Select(block => block.Next)];
        round++;
        return errors;
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.Write(round);
        economy.Steady.Save(checkpoint);
        whitening.Save(checkpoint);
        foreach (Regression regression in regressions) regression.Save(checkpoint);
        foreach (torch.Tensor state in states.SelectMany(block => block))
            checkpoint.WriteDoubles(SolverContext.Download(state));
    }

    public void Restore(CheckpointReader checkpoint)
    {
        round = checkpoint.ReadInt32();
        Assemble(SteadyStates.Restore(model, context.Box, checkpoint), Whitening.Restore(checkpoint));
        foreach (Regression regression in regressions) regression.Restore(checkpoint);

        torch.Tensor Read(Tensor state) => context.Upload(checkpoint.ReadDoubles(), [recipe.Paths, .. state.Shape]);
        Tensor[] ofOneBlock = [.. economy.At.States, .. context.Box.Inputs];
        states = [.. Enumerable.Range(0, Blocks).Select(_ => Array.ConvertAll(ofOneBlock, Read))];
    }

    public Solution Export()
    {
        (Tensor, double[])[] weights = [.. regressions.SelectMany(regression => regression.Network.Export())];
        return new HouseholdExport(economy, weights, whitening.Box(model.BeforeSummaries)).Solution();
    }

    public void Dispose()
    {
        sampler?.Dispose();
        foreach (Regression regression in regressions) regression.Dispose();
        foreach (torch.Tensor state in states.SelectMany(block => block)) state.Dispose();
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    private void Fit(int unknown, Round[] blocks)
    {
        torch.Tensor inputs = torch.cat([.. blocks.Select(block => block.Inputs)]);
        torch.Tensor targets = torch.cat([.. blocks.Select(block => block.Targets[unknown])]);
        double rate = LeastRate + recipe.Rate * LearningRates.Annealing(Progress);
        regressions[unknown].Fit(inputs, targets, recipe.FitSteps, rate, Key(Use.Batches)[round][unknown]);
        regressions[unknown].Polish(inputs, targets, share: recipe.Polish - PolishDecline * recipe.Polish * Progress);
    }

    private void Assemble(SteadyStates steady, Whitening fitted)
    {
        whitening = fitted;
        Tensor[] ofParameters = [.. context.Box.Polynomials(3).Select(polynomial => polynomial.Reshape(1))];
        Tensor Inputs(Tensor features) => Tensor.Concat(0, [whitening.Apply(features, model.Leading), .. ofParameters]);

        int inputs = whitening.Outputs(model.Leading) + ofParameters.Length;
        regressions = [.. model.Unknowns.Select((unknown, i) =>
            new Regression(inputs, [.. unknown.Hidden], steady[unknown].Size, Key(Use.Weights)[i], context.Backend))];
        Named<Network> networks = model.Unknowns.Read(regressions.Select(regression => regression.Network));

        Tensor Table(Unknown unknown, Tensor features)
        {
            Tensor departure = unknown.Scale * networks[unknown].Apply(Inputs(features));
            return steady[unknown] + departure.Reshape(steady[unknown].Shape);
        }
        economy = new(model, steady, new(Table), context);
        sampler = new(economy, Inputs(economy.At.Description), whitening.Mean.Length, networks.Values);
    }

    // The features of the steady state, and of draws as they evolve for a year or so under its policy.
    private torch.Tensor PilotFeatures(SteadyStates steady)
    {
        using var scope = torch.NewDisposeScope();
        Economy at = steady.At(model, Approximation.StateInputs(model));
        Tensor shocks = Tensor.Input(Ports.Shocks, model.AllShocks.Length);
        Tensor dt = Tensor.Input(Ports.StepLength);
        (Tensor uniforms, Tensor[] drawn) = Draws.Trace(draws => model.Draw(steady.At(model), draws));
        Tensor[] next = Equilibrium.Of(at).Motion.Next(shocks, dt).States;
        using TorchProgram draw =
            new([uniforms, .. context.Box.Inputs], [.. drawn, steady.At(model).Description], context.Backend);
        using TorchProgram step =
            new([.. at.States, .. context.Box.Inputs, shocks, dt], [.. next, at.Description], context.Backend);

        // Both programs give the states, and last the features.
        RandomKey key = Key(Use.Pilot);
        torch.Tensor[] parameters = context.DrawParameters(key[-2], PilotDraws);
        torch.Tensor[] outputs = draw.Run([context.Uniforms(key[-1], PilotDraws, uniforms.Size), .. parameters]);
        List<torch.Tensor> features = [outputs[^1].narrow(0, 0, 1)];
        for (int n = 0; n < PilotSteps; n++)
        {
            torch.Tensor draws = context.Shocks(key[n], PilotDraws, model.AllShocks, twoPoint: true);
            torch.Tensor length = context.Repeated(PathSampler.StepLength(model, n), PilotDraws);
            outputs = step.Run([.. outputs[..^1], .. parameters, draws, length]);
            features.Add(outputs[^1]);
        }

        torch.Tensor samples = torch.cat(features);
        if (samples.isfinite().all().ToBoolean()) return samples.MoveToOuterDisposeScope();
        throw new SolutionException(
            "The law of motion is NaN at some of the states drawn for training. Try parameters nearer the defaults.");
    }
}
