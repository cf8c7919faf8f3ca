using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Huang's (2023, section 2.2) multi-step loss. Y is carried along simulated paths by its own equation, with Z, U and
/// any learned prices from their networks. Adam minimises the squared gap between that Y and Y's network, at every step
/// of the paths, which are fresh for each update.
/// </summary>
internal sealed class PathLoss : IAdamStage
{
    // Paths stop just short of a finite horizon, where Y has no derivative.
    private const double ShareOfHorizon = 0.9999;

    private readonly PathProblem problem;
    private readonly PathOptions options;
    private readonly TorchProgram start, step;
    private readonly TorchAdam adam;

    public PathLoss(PathProblem problem, PathOptions options)
    {
        (this.problem, this.options) = (problem, options);
        (FbsdeModel model, FbsdeSystem system, Tensor state) = (problem.Model, problem.System, problem.State);
        (IReadOnlyList<Tensor> weights, Backend backend) = (problem.Networks.Weights, problem.Context.Backend);
        Tensor stepLength = model.Clock is null
            ? options.Dt
            : new Point(model, state)[model.Clock] * (ShareOfHorizon / options.Steps);
        start = new([state, .. weights], [system.Y, stepLength], backend);

        Tensor y = Tensor.Input("y", system.Y.Size);
        Tensor shocks = Tensor.Input("shocks", model.AllShocks.Length);
        Tensor dt = Tensor.Input("dt");
        (Tensor moved, Tensor carriedY) = system.Next(y, shocks, dt);
        Tensor nextState = problem.Confined(moved);
        Tensor networkY = system.Y.Over(system.X, nextState.Reshape(1, state.Size))[0];
        Tensor loss = Tensor.Square((carriedY - networkY) / system.Scales).Sum();
        step = new([state, y, shocks, dt, .. weights], [nextState, carriedY, loss], backend);
        adam = new(problem.Networks.Parameters);
    }

    public AdamState State { get => adam.State; set => adam.State = value; }

    public double Iterate(int iteration)
    {
        List<torch.Tensor> losses = [];
        for (int update = 0; update < options.Updates; update++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor loss = Loss(problem.Key[1 + iteration][update]);
            loss.backward();

            double progress = (iteration + (double)update / options.Updates) / options.Iterations;
            adam.Step(options.Rate * LearningRates.Annealing(progress));
            losses.Add(loss.detach().MoveToOuterDisposeScope());
        }
        return TorchAdam.MeanLoss(losses).Single();
    }

    public void Dispose()
    {
        start.Dispose();
        step.Dispose();
        adam.Dispose();
    }

    // The mean loss over some paths, and over their steps.
    private torch.Tensor Loss(RandomKey key)
    {
        IReadOnlyList<torch.Tensor> weights = problem.Networks.Parameters;
        torch.Tensor state = problem.Starts.Draw(key[-1], options.Batch);
        torch.Tensor[] first = start.Run([state, .. weights]);
        (torch.Tensor y, torch.Tensor dt) = (first[0], first[1]);
        var losses = new torch.Tensor[options.Steps];
        for (int n = 0; n < options.Steps; n++)
        {
            torch.Tensor shocks =
                problem.Context.Shocks(key[n], options.Batch, problem.Model.AllShocks, options.TwoPoint);
            torch.Tensor[] next = step.Run([state, y, shocks, dt, .. weights]);
            (state, y, losses[n]) = (next[0], next[1], next[2]);
        }
        return torch.cat(losses).mean();
    }
}
