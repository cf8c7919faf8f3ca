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

/// <summary>One lane of paths under a policy.</summary>
/// <param name="Objective">Its value on each path.</param>
/// <param name="Unit">The model's unit on each.</param>
/// <param name="Ending">
/// The inputs of anything computed from whole paths: the chosen numbers, the records, the ranged parameters and the last states.
/// </param>
/// <param name="Starting">The inputs that gave the first states, unless those were settled.</param>
/// <param name="Periods">Each period that was run.</param>
internal sealed record Paths(
    torch.Tensor Objective, torch.Tensor Unit, torch.Tensor[] Ending, torch.Tensor[]? Starting, List<Visit> Periods);

/// <summary>One period of some paths: all that went into it, the states among that, and what the output layer saw.</summary>
internal sealed record Visit(int Period, torch.Tensor[] Inputs, torch.Tensor[] States, torch.Tensor Basis);

/// <summary>Simulates a <see cref="ControlModel"/> under a policy, and judges the policy.</summary>
internal sealed class Rollouts : IDisposable
{
    private readonly SolverContext context;
    private readonly TorchProgram start, step, end;

    public Rollouts(ControlExpressions built, ControlRecipe recipe, SolverContext context)
    {
        (Built, Recipe, this.context) = (built, recipe, context);
        ControlModel model = built.Model;
        Chosen = Tensor.Input("chosen", built.ChosenSize);
        Tensor[] box = built.Box.Inputs;
        Tensor t = Tensor.Shared("t"), weights = Tensor.Shared("weights", built.Policy.Size);
        Tensor nudge = Tensor.Input("nudge", model.Controls);
        Tensor[] matrices = built.Policy.Matrices(weights);
        Tensor features = built.Features(t);
        (Tensor basis, Tensor output) = built.Policy.Apply(features.Broadcast(features.Shape, batched: true), matrices);
        Period period = built.Advance(t, output + nudge, Tensor.Zeros(model.Fits), simulation: false);
        History path = built.History(Chosen);
        Stages = new(
            [Chosen, built.Shocks, .. box], built.Start(Chosen, built.Shocks),
            [t, weights, nudge, built.Shocks, .. box, .. built.X], ControlExpressions.Record(period, 0), period.Next,
            [Chosen, built.Records, .. box, .. built.X], model.Objective(path))
        { States = built.X, Matrices = matrices, Nudge = nudge };
        start = new(Stages.Starting, Stages.First, context.Backend);
        step = new(Stages.During, [basis, Stages.Record, .. Stages.Next], context.Backend);
        end = new(Stages.Ending, [Stages.Objective, model.Unit(path)], context.Backend);
        Retracer = new(Stages, Stages.Controlled(), context.Backend);
    }

    public Stages Stages { get; }

    /// <summary>It watches only the states that the gradient by the decisions passes through.</summary>
    public Retracer Retracer { get; }

    public ControlExpressions Built { get; }

    public ControlRecipe Recipe { get; }

    public Tensor Chosen { get; }

    /// <summary>The shocks of some paths, lane by lane.</summary>
    public torch.Tensor[] Sample(RandomKey key, int paths)
    {
        int lanes = (paths + Recipe.BatchSize - 1) / Recipe.BatchSize;
        return context.Map(lanes, lane => Shocks(key, lane * Recipe.BatchSize, Math.Min(Recipe.BatchSize, paths - lane * Recipe.BatchSize)));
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
        return context.Upload(values, Built.Model.Periods + 1, paths, kinds.Length);
    }

    // Straight into Torch's memory: torch.tensor would first clone each row on the large object heap.
    public torch.Tensor[] Upload(Decisions decisions) => [.. decisions.Rows.Select(row =>
    {
        torch.Tensor copy = torch.empty([row.Length], torch.ScalarType.Float64, torch.CPU);
        MemoryMarshal.AsBytes<double>(row).CopyTo(copy.bytes);
        return copy.to(context.Device);
    })];

    /// <summary>The lanes, run as far as the first period that a knot bears on.</summary>
    public Lane[] UpTo(int knot, torch.Tensor[] sample, Decisions decisions) => [.. sample.Select(shocks =>
    {
        if (knot == 0) return new Lane(shocks);
        using var scope = torch.NewDisposeScope();
        (Paths paths, int settled) = (Run(new(shocks), Upload(decisions)), Built.Policy.Knots[knot - 1] + 1);
        return new(
            shocks, paths.Ending[1].narrow(1, 0, settled).clone().MoveToOuterDisposeScope(),
            [.. paths.Periods[settled].States.Select(state => state.clone().MoveToOuterDisposeScope())]);
    })];

    /// <summary>Runs a lane.</summary>
    /// <param name="lane">The paths.</param>
    /// <param name="rows">The uploaded decisions.</param>
    /// <param name="nudges">For each row, what each path adds to the outputs or to the chosen numbers.</param>
    public Paths Run(Lane lane, torch.Tensor[] rows, torch.Tensor[]? nudges = null)
    {
        ControlModel model = Built.Model;
        torch.Tensor chosen = rows[^1].expand(lane.Count, -1), none = chosen.new_zeros(lane.Count, model.Controls);
        if (nudges is not null) chosen += nudges[^1];
        torch.Tensor[] box = Built.Box.From(lane.Shocks[0].narrow(1, model.Shocks.Count, Built.Box.Count));
        torch.Tensor[] shocks = lane.Shocks.narrow(2, 0, model.Shocks.Count).unbind();
        torch.Tensor[]? starting = lane.States is null ? [chosen, shocks[0], .. box] : null;
        torch.Tensor[] x = lane.States ?? start.Run(starting);
        torch.Tensor[] times =
            context.Upload([.. Enumerable.Range(0, model.Periods).Select(n => n * model.Dt)], model.Periods).unbind();
        (List<Visit> visits, List<torch.Tensor> records) = ([], []);
        for (int n = (int)(lane.Records?.size(1) ?? 0); n < model.Periods; n++)
        {
            (int knot, double share) = Built.Policy.Place(n);
            torch.Tensor Blend(torch.Tensor[] by) => share == 0 ? by[knot] : by[knot].add(by[knot + 1] - by[knot], share);
            torch.Tensor[] inputs = [times[n], Blend(rows), nudges is null ? none : Blend(nudges), shocks[n + 1], .. box, .. x];
            torch.Tensor[] outputs = step.Run(inputs);
            visits.Add(new(n, inputs, x, outputs[0]));
            records.Add(outputs[1]);
            x = outputs[2..];
        }
        torch.Tensor all = lane.Records is null ? torch.stack(records, 1) : torch.cat([lane.Records, torch.stack(records, 1)], 1);
        torch.Tensor[] ending = [chosen, all, .. box, .. x], judged = end.Run(ending);
        return new(judged[0], judged[1], ending, starting, visits);
    }

    /// <summary>The mean objective on a sample, the mean unit, and the gradient by some rows, joined into one vector.</summary>
    public (double Value, double Unit, double[] Gradient) Judge(Lane[] sample, Decisions decisions, int[] rows)
    {
        using var scope = torch.NewDisposeScope();
        (torch.Tensor[] uploaded, double share) = (Upload(decisions), 1.0 / sample.Sum(lane => lane.Count));
        long[] sizes = [1, 1, .. rows.Select(row => decisions.Rows[row].Length)];
        torch.Tensor[] lanes = context.Map(sample.Length, lane =>
        {
            Paths paths = Run(sample[lane], uploaded);
            torch.Tensor sums = paths.Objective.new_zeros(sizes.Sum());
            torch.Tensor[] parts = sums.split(sizes);
            parts[0].add_(paths.Objective.sum(), share);
            parts[1].add_(paths.Unit.sum(), share);
            if (rows.Length > 0) AddGradients(paths, rows.Zip(parts[2..]).ToDictionary(), share);
            return sums;
        });

        // With a large network, copies of the gradient cost as much as the matrix products, so make few.
        torch.Tensor total = lanes is [var only] ? only : torch.stack(lanes).sum(dim: 0);
        Span<double> means = MemoryMarshal.Cast<byte, double>(total.cpu().bytes);
        return (means[0], means[1], means[2..].ToArray());
    }

    public void Dispose()
    {
        foreach (IDisposable owned in new IDisposable[] { start, step, end, Retracer }) owned.Dispose();
    }

    private void AddGradients(Paths paths, Dictionary<int, torch.Tensor> rows, double factor)
    {
        KnotNetwork policy = Built.Policy;
        Dictionary<int, torch.Tensor[]> matrices = rows.Where(row => row.Key < policy.Knots.Length).ToDictionary(
            row => row.Key,
            row => Array.ConvertAll(policy.Layers, x => row.Value.narrow(0, x.Start, x.Rows * x.Columns).view(x.Rows, -1)));
        torch.Tensor chosen = Retracer.Run(paths, slopes =>
        {
            foreach ((int knot, double share) in policy.Shares(slopes.Period))
            {
                foreach ((int i, torch.Tensor matrix) in matrices.GetValueOrDefault(knot, []).Index())
                {
                    using torch.Tensor product = slopes.Layers[2 * i].t().mm(slopes.Layers[2 * i + 1]);
                    matrix.add_(product, share * factor);
                }
            }
        });
        rows.GetValueOrDefault(policy.Knots.Length)?.add_(chosen.sum(dim: 0), factor);
    }
}
