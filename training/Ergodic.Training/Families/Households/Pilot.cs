using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>A first sample of economies, from which the networks' inputs are scaled.</summary>
internal static class Pilot
{
    private const int Economies = 512, Steps = 16;

    /// <summary>
    /// The features of the steady state, and of draws as they evolve for a year or so under its policy, by rows.
    /// </summary>
    public static torch.Tensor Features(
        HouseholdModel model, SteadyStates steady, SolverContext context, RandomKey key, bool seesMasses = false)
    {
        using var scope = torch.NewDisposeScope();
        Representation atRest = steady.Representation with { SeesMasses = seesMasses };
        Economy at = new(model, Approximation.StateInputs(model), atRest), rest = new(model, steady.States, atRest);
        Tensor shocks = Tensor.Input(Ports.Shocks, model.AllShocks.Length);
        Tensor dt = Tensor.Input(Ports.StepLength);
        (Tensor uniforms, Tensor[] drawn) = Draws.Trace(draws => model.Draw(steady.At(model), draws));
        Tensor[] next = Equilibrium.Of(at).Motion.Next(shocks, dt).States;
        using TorchProgram draw = new([uniforms, .. context.Box.Inputs], [.. drawn, rest.Description], context.Backend);
        using TorchProgram step =
            new([.. at.States, .. context.Box.Inputs, shocks, dt], [.. next, at.Description], context.Backend);

        // Both programs give the states, and last the features.
        torch.Tensor[] parameters = context.DrawParameters(key[-2], Economies);
        torch.Tensor[] outputs = draw.Run([context.Uniforms(key[-1], Economies, uniforms.Size), .. parameters]);
        List<torch.Tensor> features = [outputs[^1].narrow(0, 0, 1)];
        for (int n = 0; n < Steps; n++)
        {
            torch.Tensor draws = context.Shocks(key[n], Economies, model.AllShocks, twoPoint: true);
            torch.Tensor length = context.Repeated(PathSampler.StepLength(model, n), Economies);
            outputs = step.Run([.. outputs[..^1], .. parameters, draws, length]);
            features.Add(outputs[^1]);
        }

        torch.Tensor samples = torch.cat(features);
        if (samples.isfinite().all().ToBoolean()) return samples.MoveToOuterDisposeScope();
        throw new SolutionException(
            "The law of motion is not a number at some economies that Draw gives. Draw nearer the steady state.");
    }
}
