using Ergodic.Export;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// A <see cref="ControlModel"/>'s paths under a network for each period. Autograd sees every step, so the objective can
/// be differentiated by any period's weights.
/// </summary>
internal sealed class ControlledPaths : IDisposable
{
    private readonly TorchProgram start, features, transition, objective;
    private readonly Dictionary<long, TorchProgram> activations;
    private readonly torch.Tensor[] dates;

    public ControlledPaths(ControlExpressions expressions, ControlRecipe recipe, SolverContext context)
    {
        (ControlModel model, Backend backend) = (expressions.Model, context.Backend);
        Tensor time = Tensor.Shared("t"), outputs = Tensor.Input("outputs", model.Controls);
        Tensor chosen = Tensor.Input("chosen", expressions.ChosenSize);
        (Tensor record, Tensor[] next) = expressions.Transition(time, outputs);
        start = new([chosen, expressions.Shocks], expressions.Start(chosen, expressions.Shocks), backend);
        features = new([time, .. expressions.States], [expressions.Features(time)], backend);
        transition = new([time, outputs, expressions.Shocks, .. expressions.States], [record, .. next], backend);
        objective = new(
            [chosen, expressions.Records, .. expressions.States], [model.Objective(expressions.History(chosen))],
            backend);

        activations = recipe.Hidden.Distinct().ToDictionary(width => (long)width, width =>
        {
            Tensor input = Tensor.Input("input", width);
            return new TorchProgram([input], [recipe.Activation(input)], backend);
        });
        torch.Tensor Activate(torch.Tensor input) => activations[input.size(1)].Run(input)[0];

        IEnumerable<int> periods = Enumerable.Range(0, model.Periods);
        dates = context.Upload([.. periods.Select(period => period * model.Dt)], model.Periods).unbind();
        Policies = [.. periods.Select(_ => new Perceptron(expressions.Policy.Layers, Activate, context.Device))];
        Chosen = new(context.Upload(new double[expressions.ChosenSize], expressions.ChosenSize), requires_grad: false);
    }

    public Perceptron[] Policies { get; }

    /// <summary>The numbers that are chosen once, such as an FBSDE's first value. They are part of c_0.</summary>
    public Parameter Chosen { get; }

    /// <summary>The same on the host, for a checkpoint or the export.</summary>
    public Decisions Decisions
    {
        get => new([.. Policies.Select(x => SolverContext.Download(x.Weights))], SolverContext.Download(Chosen));
        set
        {
            foreach ((Perceptron policy, double[] weights) in Policies.Zip(value.KnotWeights))
                policy.Weights = torch.tensor(weights).to(Chosen.device);
            Chosen.copy_(torch.tensor(value.Chosen));
        }
    }

    /// <summary>Simulates whole paths from their shocks, and keeps them.</summary>
    public StoredPaths Store(torch.Tensor shocks)
    {
        using var scope = torch.NewDisposeScope();
        static torch.Tensor Kept(torch.Tensor values) => values.clone().DetachFromDisposeScope();
        var states = new torch.Tensor[Policies.Length][];
        List<torch.Tensor> records = [];
        torch.Tensor[] now = Start(shocks);
        for (int period = 0; period < Policies.Length; period++)
        {
            using var ofPeriod = torch.NewDisposeScope();
            states[period] = [.. now.Select(Kept)];
            (torch.Tensor record, now) = Advance(period, now, shocks);
            ofPeriod.MoveToOuter([record, .. now]);
            records.Add(record);
        }
        return new(Kept(shocks), states, Kept(torch.stack(records, Rollouts.PeriodAxis)));
    }

    /// <summary>
    /// The mean objective of paths that go on from their stored states under the present policies (equation 23). The
    /// periods before are not run again, and enter through their records.
    /// </summary>
    public torch.Tensor Objective(Minibatch batch)
    {
        torch.Tensor[] states = batch.Period == 0 ? Start(batch.Shocks) : batch.States;
        List<torch.Tensor> records = [];
        for (int period = batch.Period; period < Policies.Length; period++)
        {
            (torch.Tensor record, states) = Advance(period, states, batch.Shocks);
            records.Add(record);
        }
        torch.Tensor all = torch.cat([batch.Records, torch.stack(records, Rollouts.PeriodAxis)], Rollouts.PeriodAxis);
        return objective.Run([Chosen.expand(all.size(0), -1), all, .. states])[0].mean();
    }

    public void Dispose()
    {
        IDisposable[] owned = [start, features, transition, objective, .. activations.Values, .. Policies];
        foreach (IDisposable part in owned) part.Dispose();
    }

    private torch.Tensor[] Start(torch.Tensor shocks) =>
        start.Run(Chosen.expand(shocks.size(PathBatch.PathAxis), -1), shocks[0]);

    private (torch.Tensor Record, torch.Tensor[] Next) Advance(int period, torch.Tensor[] states, torch.Tensor shocks)
    {
        torch.Tensor outputs = Policies[period].call(features.Run([dates[period], .. states])[0]);
        torch.Tensor[] results = transition.Run([dates[period], outputs, shocks[1 + period], .. states]);
        return (Record: results[0], Next: results[1..]);
    }
}
