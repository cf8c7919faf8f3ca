using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Monotonic Monte Carlo Control (Peng, Kou and Zhang 2024): sweeps that update the policy a block of periods at a time, from the
/// last to the first, and then updates of all periods together. One iteration is one update. Every update is judged on the whole
/// path's objective, so Algorithms 1 and 2 are the same code.
/// </summary>
internal sealed class ControlSolver : ISolver
{
    private readonly SolverContext context;
    private readonly ControlRecipe recipe;
    private readonly Rollouts rollouts;
    private readonly (Stage Stage, int[] Rows)[] blocks;
    private readonly Lazy<torch.Tensor[]> sample;
    private Status status;

    // The solver of the same problem with half the period, which starts once this one is done.
    private readonly ControlSolver? refined;

    public ControlSolver(ControlModel model, SolverContext context, ControlRecipe? recipe = null)
    {
        if (context.Preset == Preset.Paper) model = model.AsInThePaper;
        (this.context, this.recipe) = (context, recipe ??= model.Recipe(context.Preset));
        if (context.Box.Count > 0) this.recipe = recipe = recipe.ForRanges();
        rollouts = new(new(model, recipe, context.Box), recipe, context);
        sample = new(() =>
            [.. rollouts.Sample(context.Key[(int)Use.Sample], recipe.Paths).Select(x => x.DetachFromDisposeScope())]);
        status = new(
            0, new([.. Network.Initial(context.Key[(int)Use.Weights]), new double[rollouts.Built.ChosenSize]]), 0, 1, [], false);

        // The block that holds the first period also holds the numbers chosen before it.
        int knots = Network.Knots.Length;
        int[] Block(int first, int end) => [.. Enumerable.Range(first, end - first), .. first == 0 ? new[] { knots } : []];
        IEnumerable<int[]> Sweep(int count) => Enumerable.Range(0, count = Math.Min(count, knots)).Reverse()
            .Select(i => Block(i * knots / count, (i + 1) * knots / count));
        blocks =
        [
            .. recipe.Sweeps.SelectMany((count, i) =>
                Sweep(count).Select(rows => (i == 0 ? Stage.FirstSweep : Stage.Sweep, rows))),
            .. Enumerable.Repeat((Stage.Joint, Block(0, knots)), recipe.JointUpdates),
        ];
        if (recipe.Adam is null && model.Refined is { } finer)
        {
            refined = new(
                finer, context with { Key = context.Key[(int)Use.Refined] }, finer.Recipe(context.Preset) with { Sweeps = [] });
        }
    }

    private enum Use { Weights, Sample, Probes, Batches, Value, Refined }

    private enum Stage { FirstSweep, Sweep, Joint }

    public double Progress => refined is null ? Own : (Own + refined.Progress) / 2;

    private double Own => status.Done ? 1 : status.Updates / (blocks.Length + 1.0);

    private KnotNetwork Network => rollouts.Built.Policy;

    public void Begin()
    {
        using var scope = torch.NewDisposeScope();
        Paths paths = rollouts.Run(new(rollouts.Shocks(context.Key, 0, 2)), rollouts.Upload(status.Decisions));
        var parts = paths.Periods.SelectMany((x, n) => rollouts.Built.X
            .Zip(x.States, (state, value) => (What: state.Name, Value: value))
            .Append((What: "reward", Value: paths.Ending[1].select(1, n).select(1, 0)))
            .Select(part => ($"{part.What} of period {n}", part.Value)));
        foreach ((string what, torch.Tensor values) in parts.Append(("objective", paths.Objective)))
            Mistakes.RequireFinite(what, SolverContext.Download(values));
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        if (status.Done) return [("objective", status.Value), .. refined!.Iterate().Select(x => ($"refined_{x.Term}", x.Value))];
        if (status.Updates == 0)
        {
            (double value, double unit, _) =
                rollouts.Judge(rollouts.UpTo(0, sample.Value, status.Decisions), status.Decisions, []);
            status = status with { Updates = 1, Value = value, Unit = Math.Abs(unit), Done = blocks.Length == 0 };
        }
        else
        {
            Update(status.Updates - 1);
        }
        if (status.Done) refined?.StartFrom(this);
        return [("objective", status.Value)];
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.WriteRecord(status with { Decisions = new([]), Memory = [] });
        checkpoint.Write(status.Memory.Length);
        foreach (double[] row in status.Decisions.Rows.Concat(status.Memory.SelectMany(pair => new[] { pair.Step, pair.Fall })))
            checkpoint.WriteDoubles(row);
        refined?.Save(checkpoint);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        (Status saved, int pairs) = (checkpoint.ReadRecord<Status>(), checkpoint.ReadInt32());
        status = saved with
        {
            Decisions = new([.. status.Decisions.Rows.Select(_ => checkpoint.ReadDoubles())]),
            Memory = [.. Enumerable.Range(0, pairs).Select(_ => new Secant(checkpoint.ReadDoubles(), checkpoint.ReadDoubles()))],
        };
        refined?.Restore(checkpoint);
    }

    public Solution Export()
    {
        Solution solution = Graphs();
        (ControlModel model, Findings found) = (rollouts.Built.Model, Measure(solution));

        // These paths are more than the certificate's, which could miss a rare disaster that ruins the results.
        if (recipe.Adam is null && found.Noise > Certifier.MostNoise * model.Limits.Value)
        {
            throw new SolutionException(
                $"Some fresh paths end so far from the rest that the value has a standard error of {found.Noise:0.0e0}, against "
                + $"a limit of {model.Limits.Value:0.0e0} on its error. The policy fails on rare paths: try another --seed.");
        }
        return solution with { Measured = model.Results(found) };
    }

    public void Dispose()
    {
        refined?.Dispose();
        rollouts.Dispose();
        foreach (torch.Tensor lane in sample.IsValueCreated ? sample.Value : []) lane.Dispose();
    }

    private Solution Graphs() => ControlExport.Solution(
        rollouts.Built, recipe, status.Decisions,
        ValueFit.Of(rollouts, status.Decisions, recipe, context.Key[(int)Use.Value], context), context);

    private Findings Measure(Solution solution) => new(solution, recipe, context, refined?.Measure(refined.Graphs()));

    private void Update(int number)
    {
        (Stage stage, int[] rows) = blocks[number];
        BlockAscent ascent = new(
            rollouts, rollouts.UpTo(rows[0], sample.Value, status.Decisions), rows, status.Decisions, status.Value);
        int after = rows.Where(row => row < status.Decisions.Knots).Max() + 1;
        if (recipe.WarmStart && stage == Stage.FirstSweep && after < status.Decisions.Knots)
        {
            double[] Warmed(double[] own, int row) => row >= rows[0] && row < after ? status.Decisions.Rows[after] : own;
            ascent.Try(new([.. status.Decisions.Rows.Select(Warmed)]));
        }

        List<Secant> memory = stage == Stage.Joint ? [.. status.Memory] : [];
        if (recipe.Adam is var (rate, batch))
        {
            ascent.Adam(recipe.Steps, rate, batch, context.Key[(int)Use.Batches][number]);
        }
        else
        {
            Preconditioner scales = new(
                rollouts, ascent.Decisions, sample.Value[0], context.Key[(int)Use.Probes][number], context);
            ascent.Lbfgs(stage == Stage.Joint ? recipe.Steps : (recipe.Steps + 1) / 2, scales, memory);
        }
        bool joint = stage == Stage.Joint;
        bool done = number == blocks.Length - 1 || (joint && ascent.Value - status.Value < recipe.Enough * status.Unit);
        status = new(status.Updates + 1, ascent.Decisions, ascent.Value, status.Unit, joint && !done ? [.. memory] : [], done);
    }

    // Each knot takes the coarser policy's weights at the same time.
    private void StartFrom(ControlSolver coarser)
    {
        double[][] rows = coarser.status.Decisions.Rows;
        double[][] own = [.. Network.Knots.Select(period => rows[coarser.Network.Place(period / 2).Knot]), rows[^1]];
        status = status with { Decisions = new(own) };
    }

    private sealed record Status(int Updates, Decisions Decisions, double Value, double Unit, Secant[] Memory, bool Done);
}
