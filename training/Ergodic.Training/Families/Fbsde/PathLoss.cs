using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Huang's (2023, section 2.2) multi-step loss. Y is carried along simulated paths by its own equation, with Z and U
/// from their networks. Adam minimises the squared gap between that Y and Y's network, at every step of the paths.
/// </summary>
internal sealed class PathLoss : IDisposable
{
    // Paths stop just short of a finite horizon, where Y has no derivative.
    private const double ShareOfHorizon = 0.9999;

    private readonly FbsdeModel model;
    private readonly PathOptions options;
    private readonly NetworkSet networks;
    private readonly SolverContext context;
    private readonly TorchProgram start, step;

    public PathLoss(
        FbsdeModel model, FbsdeSystem system, Tensor state, PathOptions options, NetworkSet networks,
        SolverContext context)
    {
        (this.model, this.options, this.networks, this.context) = (model, options, networks, context);
        Tensor stepLength = model.Clock is null
            ? options.Dt
            : new Point(model, state)[model.Clock] * (ShareOfHorizon / options.Steps);
        start = new([state, .. networks.Weights], [system.Y, stepLength], context.Backend);

        Tensor y = Tensor.Input("y", system.Y.Size);
        Tensor shocks = Tensor.Input("shocks", model.AllShocks.Length);
        Tensor dt = Tensor.Input("dt");
        (Tensor nextState, Tensor carriedY) = system.Next(y, shocks, dt);
        Tensor networkY = system.Y.Over(system.X, nextState.Reshape(1, state.Size))[0];
        Tensor scale = FlatArrays.Join(model.Unknowns, model.Unknowns.Select(x => (Tensor)x.Scale), "scale");
        Tensor loss = Tensor.Square((carriedY - networkY) / scale).Sum();
        step = new([state, y, shocks, dt, .. networks.Weights], [nextState, carriedY, loss], context.Backend);

        Adam = new(networks.Parameters.Flatten(), beta2: 0.99, epsilon: 1e-12);
    }

    public Adam Adam { get; }

    /// <summary>One iteration's updates, from states that the function draws. Returns their mean loss.</summary>
    public double Iterate(int iteration, Func<RandomKey, int, torch.Tensor> draw, RandomKey key)
    {
        double total = 0;
        for (int update = 0; update < options.Updates; update++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor loss = Loss(draw(key[update][-1], options.Batch), key[update]);
            loss.backward();

            double progress = (iteration + (double)update / options.Updates) / options.Iterations;
            double rate = options.Rate * LearningRates.Annealing(progress);
            Adam.Step(networks.Parameters, networks.Parameters.TakeGradient(), rate);
            total += loss.ToDouble();
        }
        return total / options.Updates;
    }

    public void Dispose()
    {
        start.Dispose();
        step.Dispose();
        Adam.Dispose();
    }

    // The mean loss over paths from some states, and over their steps.
    private torch.Tensor Loss(torch.Tensor state, RandomKey key)
    {
        torch.Tensor[] first = start.Run([state, .. networks.Parameters]);
        (torch.Tensor y, torch.Tensor dt) = (first[0], first[1]);
        var losses = new torch.Tensor[options.Steps];
        for (int n = 0; n < options.Steps; n++)
        {
            torch.Tensor shocks = context.Shocks(key[n], options.Batch, model.AllShocks, options.TwoPoint);
            torch.Tensor[] next = step.Run([state, y, shocks, dt, .. networks.Parameters]);
            (state, y, losses[n]) = (next[0], next[1], next[2]);
        }
        return torch.cat(losses).mean();
    }
}
