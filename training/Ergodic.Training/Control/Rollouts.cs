using System.Runtime.InteropServices;
using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>The policy's weights at each knot, and last the numbers chosen before the first period.</summary>
internal sealed record Decisions(double[][] Rows)
{
    public int Knots => Rows.Length - 1;
}

/// <summary>Some paths that go through the networks together.</summary>
/// <param name="Shocks">
/// Of shape [1 + periods, paths, shocks]. The first are the start's, and last come the ranged parameters'.
/// </param>
/// <param name="Records">
/// The records of the first periods, if the policy in those is settled and they need not be run again.
/// </param>
/// <param name="States">The states after those periods.</param>
internal sealed record Lane(torch.Tensor Shocks, torch.Tensor? Records = null, torch.Tensor[]? States = null)
{
    public long Count => Shocks.size(1);
}

/// <summary>One lane of paths under a policy, on autograd's tape.</summary>
/// <param name="Objective">Its value on each path.</param>
/// <param name="Unit">The model's unit on each.</param>
/// <param name="Ending">
/// The inputs of anything computed from whole paths: the chosen numbers, the records, the ranged parameters and the last states.
/// </param>
/// <param name="States">The states at the start of each period that was run.</param>
/// <param name="Bases">What the policy's output layer saw in each.</param>
internal sealed record Paths(
    torch.Tensor Objective, torch.Tensor Unit, torch.Tensor[] Ending, List<torch.Tensor[]> States, List<torch.Tensor> Bases);

/// <summary>Simulates a <see cref="ControlModel"/> on Torch.</summary>
internal sealed class Rollouts : IDisposable
{
    private readonly Workbench bench;
    private readonly TorchProgram start, step, end;

    public Rollouts(ControlExpressions built, ControlRecipe recipe, Workbench bench)
    {
        (Built, Recipe, this.bench) = (built, recipe, bench);
        ControlModel model = built.Model;
        Chosen = Tensor.Input("chosen", built.ChosenSize);
        Tensor[] box = built.Box.Inputs;
        Tensor t = Tensor.Shared("t"), weights = Tensor.Shared("weights", built.Policy.Size);
        Tensor nudge = Tensor.Input("nudge", model.Controls);
        (Tensor basis, Tensor output) = built.Policy.Apply(built.Features(t), weights);
        Period period = built.Advance(t, output + nudge, Tensor.Zeros(model.Fits), simulation: false);
        History path = built.History(Chosen);
        start = new([Chosen, built.Shocks, .. box], built.Start(Chosen, built.Shocks), bench.Device);
        step = new(
            [t, weights, nudge, built.Shocks, .. box, .. built.X],
            [basis, ControlExpressions.Record(period, 0), .. period.Next], bench.Device);
        end = new([Chosen, built.Records, .. box, .. built.X], [model.Objective(path), model.Unit(path)], bench.Device);
    }

    public ControlExpressions Built { get; }

    public ControlRecipe Recipe { get; }

    public Tensor Chosen { get; }

    /// <summary>The shocks of some paths, lane by lane.</summary>
    public torch.Tensor[] Sample(RandomKey key, int paths)
    {
        int lanes = (paths + Recipe.Lane - 1) / Recipe.Lane;
        return bench.Map(lanes, lane => Shocks(key, lane * Recipe.Lane, Math.Min(Recipe.Lane, paths - lane * Recipe.Lane)));
    }

    public torch.Tensor Shocks(RandomKey key, int first, int paths)
    {
        Shock[] kinds = [.. Built.Model.Shocks, .. Built.Box.Ranges.Select(range => new Shock(range.Name, ShockKind.Uniform))];
        var values = new double[(Built.Model.Periods + 1) * paths * kinds.Length];
        for (int row = 0; row < values.Length / kinds.Length; row++)
        {
            Span<double> drawn = values.AsSpan(row * kinds.Length, kinds.Length);
            PathShocks.Draw(drawn, kinds, key, first + row % paths, row / paths - 1, Recipe.Antithetic);
        }
        return bench.Upload(values, Built.Model.Periods + 1, paths, kinds.Length);
    }

    // Straight into Torch's memory: torch.tensor would first clone each row on the large object heap.
    public torch.Tensor[] Upload(Decisions decisions) => [.. decisions.Rows.Select(row =>
    {
        torch.Tensor copy = torch.empty([row.Length], torch.ScalarType.Float64, torch.CPU);
        MemoryMarshal.AsBytes<double>(row).CopyTo(copy.bytes);
        return copy.to(bench.Device);
    })];

    /// <summary>The lanes, run as far as the first period that a knot bears on.</summary>
    public Lane[] UpTo(int knot, torch.Tensor[] sample, Decisions decisions) => [.. sample.Select(shocks =>
    {
        if (knot == 0) return new Lane(shocks);
        using var scope = torch.NewDisposeScope();
        (Paths paths, int settled) = (Run(new(shocks), Upload(decisions)), Built.Policy.Knots[knot - 1] + 1);
        return new(
            shocks, paths.Ending[1].narrow(1, 0, settled).clone().MoveToOuterDisposeScope(),
            [.. paths.States[settled].Select(state => state.clone().MoveToOuterDisposeScope())]);
    })];

    /// <summary>Runs a lane. Gradients reach whichever rows and nudges require them.</summary>
    /// <param name="lane">The paths.</param>
    /// <param name="rows">The uploaded decisions.</param>
    /// <param name="nudges">For each row, what each path adds to the outputs or to the chosen numbers.</param>
    /// <param name="watchStates">Whether gradients by each period's states will be wanted.</param>
    public Paths Run(Lane lane, torch.Tensor[] rows, torch.Tensor[]? nudges = null, bool watchStates = false)
    {
        (ControlModel model, torch.Tensor shocks) = (Built.Model, lane.Shocks);
        torch.Tensor chosen = rows[^1].expand(shocks.size(1), -1);
        torch.Tensor none = bench.Upload([0], 1, 1).expand(shocks.size(1), model.Controls);
        if (nudges is not null) chosen += nudges[^1];
        torch.Tensor[] box = Built.Box.From(shocks[0].narrow(1, model.Shocks.Count, Built.Box.Count));
        shocks = shocks.narrow(2, 0, model.Shocks.Count);
        torch.Tensor[] x = lane.States ?? start.Run([chosen, shocks[0], .. box]);
        torch.Tensor times = bench.Upload([.. Enumerable.Range(0, model.Periods).Select(n => n * model.Dt)], model.Periods);
        (List<torch.Tensor[]> states, List<torch.Tensor> bases, List<torch.Tensor> records) = ([], [], []);
        for (int n = (int)(lane.Records?.size(1) ?? 0); n < model.Periods; n++)
        {
            if (watchStates) x = [.. x.Select(state => state + torch.zeros_like(state).requires_grad_())];
            (int knot, double share) = Built.Policy.Place(n);
            torch.Tensor Blend(torch.Tensor[] by) => share == 0 ? by[knot] : by[knot].add(by[knot + 1] - by[knot], share);
            torch.Tensor[] outputs = step.Run(
                [times[n], Blend(rows), nudges is null ? none : Blend(nudges), shocks[n + 1], .. box, .. x]);
            states.Add(x);
            bases.Add(outputs[0]);
            records.Add(outputs[1]);
            x = outputs[2..];
        }
        torch.Tensor all = lane.Records is null ? torch.stack(records, 1) : torch.cat([lane.Records, torch.stack(records, 1)], 1);
        torch.Tensor[] ending = [chosen, all, .. box, .. x], judged = end.Run(ending);
        return new(judged[0], judged[1], ending, states, bases);
    }

    /// <summary>The gradients of the paths' total objective. That by a tensor which it does not depend on is zero.</summary>
    public static torch.Tensor[] Gradients(Paths paths, torch.Tensor[] by) =>
        !paths.Objective.requires_grad
            ? [.. by.Select(x => torch.zeros_like(x))]
            : [.. torch.autograd.grad([paths.Objective.sum()], by, allow_unused: true)
                .Zip(by, (slope, x) => slope.IsInvalid ? torch.zeros_like(x) : slope)];

    /// <summary>The mean objective on a sample, the mean unit, and the gradient by some rows, joined into one vector.</summary>
    public (double Value, double Unit, double[] Gradient) Judge(Lane[] sample, Decisions decisions, int[] rows)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor[] lanes = bench.Map(sample.Length, lane =>
        {
            torch.Tensor[] all = Upload(decisions), varied = [.. rows.Select(row => all[row].requires_grad_())];
            Paths paths = Run(sample[lane], all);
            return new[] { paths.Objective.sum(), paths.Unit.sum() }
                .Concat(rows.Length == 0 ? [] : Gradients(paths, varied)).Flatten();
        });

        // With a large network, copies of the gradient cost more than the matrix products, so make few.
        torch.Tensor total = lanes is [var only] ? only : torch.stack(lanes).sum(dim: 0);
        Span<double> means = MemoryMarshal.Cast<byte, double>(total.div_(sample.Sum(lane => lane.Count)).cpu().bytes);
        return (means[0], means[1], means[2..].ToArray());
    }

    public void Dispose()
    {
        foreach (TorchProgram program in new[] { start, step, end }) program.Dispose();
    }
}
