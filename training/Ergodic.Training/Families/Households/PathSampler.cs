using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Simulates economies under the current networks, and sweeps their residuals backward into targets for each network.
/// </summary>
internal sealed class PathSampler : IDisposable
{
    private const double LastStepShare = 0.28;

    private readonly Approximation economy;
    private readonly IReadOnlyList<Network> networks;
    private readonly SolverContext context;
    private readonly TorchProgram draw, step, inside;
    private readonly int states, unknowns, features;

    /// <summary>
    /// The networks' inputs begin with some whitened features, and end with any polynomials in ranged parameters.
    /// </summary>
    public PathSampler(Approximation economy, Tensor inputs, int features, IReadOnlyList<Network> networks)
    {
        (this.economy, this.features, this.networks, context) = (economy, features, networks, economy.Context);
        (Economy at, Equilibrium equilibrium) = (economy.At, economy.Equilibrium);

        // Ranged parameters go along with an economy as states that never change.
        Tensor[] box = context.Box.Inputs;
        (states, unknowns) = (at.States.Count + box.Length, networks.Count);
        Tensor[] weights = [.. networks.SelectMany(network => network.Weights)];
        draw = new([economy.Uniforms, .. box], [.. economy.Drawn, .. box], context.Backend);
        step = new(
            [.. at.States, .. box, economy.Shocks, economy.Dt, .. weights],
            [
                .. equilibrium.Motion.Next(economy.Shocks, economy.Dt).States, .. box, inputs,
                .. networks.Select(network => network.Apply(inputs)),
                .. economy.Model.Unknowns.Zip(
                    equilibrium.Equations, (unknown, equation) => Linearisation.System(at, unknown, equation)),
            ],
            context.Backend);
        inside = new(
            [.. at.States, .. box, .. weights],
            [economy.Ranges().Aggregate(
                (Tensor)1, (all, x) => all * Tensor.Indicator(x.Low < x.Value) * Tensor.Indicator(x.Value < x.High))],
            context.Backend);
    }

    /// <summary>Steps start short, since a drawn state has transients that last weeks.</summary>
    public static double StepLength(HouseholdModel model, int step) =>
        model.Step * Math.Min(0.8 * Math.Pow(1.12, step), model.LongestStep / model.Step);

    public torch.Tensor[] Draw(RandomKey key, int count) =>
        draw.Run([context.Uniforms(key, count, economy.Uniforms.Size), .. context.Box.Draw(key[-1], count, context)]);

    /// <summary>Follows some economies for a round.</summary>
    public Round Follow(torch.Tensor[] state, int steps, RandomKey key)
    {
        int count = (int)state[0].size(0);
        torch.Tensor[] weights = [.. networks.SelectMany(network => network.Frozen())];
        List<torch.Tensor[]> path = [];
        for (int n = 0; n < steps; n++)
        {
            torch.Tensor dt = torch.full([count], StepLength(economy.Model, n), torch.ScalarType.Float64, context.Device);
            torch.Tensor[] outputs = step.Run(
                [.. state, context.Shocks(key[n], count, economy.Model.AllShocks, twoPoint: true), dt, .. weights]);
            state = outputs[..states];
            path.Add(outputs[states..]);
        }

        IReadOnlyList<Unknown> solved = economy.Model.Unknowns;
        torch.Tensor[] changes = [.. solved.Select((unknown, i) => Sweep([.. path.Select(x => x[1 + unknowns + i])], unknown))];
        torch.Tensor sound = Sound(changes, solved), rows = sound.repeat(steps).nonzero().squeeze(1);
        torch.Tensor Kept(int output) => torch.cat([.. path.Select(outputs => outputs[output])]).index_select(0, rows);

        torch.Tensor inputs = Kept(0);
        var targets = new torch.Tensor[unknowns];
        var errors = new torch.Tensor[unknowns];
        foreach ((int i, Unknown unknown) in solved.Index())
        {
            torch.Tensor change = changes[i].reshape(steps * count, -1).index_select(0, rows);
            targets[i] = Kept(1 + i) + Hasten(change, unknown, inputs, steps) / unknown.Scale;
            errors[i] = change.square().mean();
        }

        // Half the economies carry on, so that training also sees the states that arise by themselves.
        torch.Tensor keep = inside.Run([.. state, .. weights])[0] * sound * context.Uniforms(key[-1], count, 1).squeeze(1) > 0.5;
        torch.Tensor[] next = [.. state.Zip(Draw(key[-2], count), (old, fresh) =>
            torch.where(keep.reshape([count, .. old.shape[1..].Select(_ => 1L)]), old, fresh))];
        return new(next, inputs, targets, errors);
    }

    public void Dispose()
    {
        draw.Dispose();
        step.Dispose();
        inside.Dispose();
    }

    // Young networks can send an odd economy off to infinity, and its targets would ruin the fit. So the few whose errors are
    // out of all proportion are dropped. If most are, the fault lies deeper: all are kept, and the log shows it.
    private static torch.Tensor Sound(torch.Tensor[] changes, IReadOnlyList<Unknown> solved)
    {
        torch.Tensor sizes = torch.stack(changes.Zip(solved, (change, unknown) => change.abs().amax([0, 2]) / unknown.Scale));
        torch.Tensor sound = sizes.amax([0]) < 50;
        return sound.logical_or(2 * sound.sum() < sound.size(0));
    }

    private double Duration(int steps) => Enumerable.Range(0, steps).Sum(n => StepLength(economy.Model, n));

    // A round removes of a slow error its rate of decay times the time that the round looks ahead, on average.
    private torch.Tensor Hasten(torch.Tensor change, Unknown unknown, torch.Tensor inputs, int steps)
    {
        if (unknown.SlowDecay is not (double constant, double linear)) return change;
        double ahead = (0.5 + LastStepShare) * Duration(steps);
        int polynomials = context.Box.Polynomials(3).Length;
        torch.Tensor level = change.mean()
            + (polynomials == 0 ? 0 * change.mean() : Explained(inputs.narrow(1, -polynomials, polynomials)));
        torch.Tensor hastened = change + Math.Max(0.3 / (constant * ahead) - 1, 0) * level;
        return linear * ahead >= 0.8
            ? hastened
            : hastened + (0.8 / (linear * ahead) - 1) * Explained(inputs.narrow(1, 0, features));

        torch.Tensor Explained(torch.Tensor by)
        {
            by -= by.mean([0]);
            return by.matmul(torch.linalg.solve_ex(by.t().matmul(by), by.t().matmul(change.mean([1], keepdim: true))).Item1);
        }
    }

    // The last state has no future to lean on, and takes one long implicit step. That step is explicit in the aggregate state,
    // and stays stable only while the path before it is over three times as long.
    private torch.Tensor Sweep(torch.Tensor[] systems, Unknown unknown)
    {
        double horizon = LastStepShare * Duration(systems.Length);
        (double Rate, double Carry)[] steps = [.. systems.Select((_, n) => n == systems.Length - 1
            ? (1 / horizon, 0)
            : (1 / StepLength(economy.Model, n) + unknown.Damping, 1 / StepLength(economy.Model, n)))];
        return context.Backend.TorchOnly ? PathSweep.Dense(systems, steps) : PathSweep.Banded(systems, steps);
    }
}

/// <summary>What one block of economies gives in a round.</summary>
/// <param name="Next">The states from which the next round starts.</param>
/// <param name="Inputs">The networks' input at each state visited.</param>
/// <param name="Targets">What each network should give there.</param>
/// <param name="SquaredErrors">The mean square of each unknown's error.</param>
internal sealed record Round(torch.Tensor[] Next, torch.Tensor Inputs, torch.Tensor[] Targets, torch.Tensor[] SquaredErrors)
{
    public IEnumerable<torch.Tensor> Tensors => [.. Next, Inputs, .. Targets, .. SquaredErrors];
}
