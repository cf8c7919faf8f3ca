using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// Huang's algorithm: carry Y along simulated paths by its own equation, with Z and U from the networks, and let Adam bring it
/// into line with Y's network at every step.
/// </summary>
internal sealed class PathLoss : IDisposable
{
    private readonly FbsdeModel model;
    private readonly PathOptions options;
    private readonly NetworkSet networks;
    private readonly SolverContext context;
    private readonly TorchProgram start, step;

    public PathLoss(FbsdeModel model, FbsdeSystem system, Tensor state, PathOptions options, NetworkSet networks, SolverContext context)
    {
        (this.model, this.options, this.networks, this.context) = (model, options, networks, context);
        Tensor y = Tensor.Input("y", system.Y.Size);
        Tensor shocks = Tensor.Input("shocks", model.AllShocks.Length), dt = Tensor.Input("dt");
        (Tensor nextState, Tensor carried) = system.Next(y, shocks, dt);
        Tensor scale = Point.Join(model.Unknowns, model.Unknowns.Select(unknown => (Tensor)unknown.Scale), "scale");
        Tensor mismatch = (carried - system.Y.Over(system.X, nextState.Reshape(1, state.Size))[0]) / scale;

        // Paths stop a hair short of a finite horizon, where Y has no derivative.
        Tensor length = model.Clock is null ? options.Dt : new Point(model, state)[model.Clock] * (0.9999 / options.Steps);
        start = new([state, .. networks.Weights], [system.Y, length], context.Backend);
        step = new(
            [state, y, shocks, dt, .. networks.Weights], [nextState, carried, Tensor.Square(mismatch).Sum()], context.Backend);
        Adam = torch.optim.Adam(networks.Parameters, beta2: 0.99, eps: 1e-12);
    }

    public Adam Adam { get; }

    /// <summary>One iteration's updates, from states that the function draws. Returns their mean loss.</summary>
    public double Iterate(int iteration, Func<RandomKey, int, torch.Tensor> draw, RandomKey key)
    {
        double total = 0;
        for (int update = 0; update < options.Updates; update++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor state = draw(key[update][-1], options.Batch);
            torch.Tensor[] first = start.Run([state, .. networks.Parameters]);
            (torch.Tensor y, List<torch.Tensor> losses) = (first[0], []);
            for (int n = 0; n < options.Steps; n++)
            {
                torch.Tensor shocks = context.Shocks(key[update][n], options.Batch, model.AllShocks, options.TwoPoint);
                torch.Tensor[] next = step.Run([state, y, shocks, first[1], .. networks.Parameters]);
                (state, y) = (next[0], next[1]);
                losses.Add(next[2]);
            }

            torch.Tensor loss = torch.cat(losses).mean();
            double done = (iteration + (double)update / options.Updates) / options.Iterations;
            Adam.ParamGroups.Single().LearningRate = options.Rate * Math.Pow(Math.Cos(Math.PI / 2 * done), 4);
            Adam.zero_grad();
            loss.backward();
            Adam.step();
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
}
