using System.Runtime.InteropServices;
using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Simulates a <see cref="ControlModel"/> under a policy, and evaluates the policy on those paths.</summary>
internal sealed class Rollouts : IDisposable
{
    // Records have the shape [paths, periods, record].
    public const int PeriodAxis = 1;

    private readonly TorchProgram atStart, inPeriod, atEnd;

    public Rollouts(ControlExpressions expressions, ControlRecipe recipe, SolverContext context)
    {
        (Expressions, Recipe, Context) = (expressions, recipe, context);
        Sampler = new(expressions, recipe, context);
        Path = new(expressions);
        atStart = new(Path.Start.All, Path.FirstStates, context.Backend);
        inPeriod = new(Path.Period.All, [Path.Basis, Path.Record, .. Path.NextStates], context.Backend);
        atEnd = new(Path.End.All, [Path.Objective, Path.Unit], context.Backend);
        AdjointPass = new(Path, Path.EndogenousStates(), context.Backend);
    }

    public ControlExpressions Expressions { get; }

    public ControlRecipe Recipe { get; }

    public SolverContext Context { get; }

    public BatchSampler Sampler { get; }

    public RolloutExpressions Path { get; }

    /// <summary>It carries the costates of the endogenous states only.</summary>
    public AdjointPass AdjointPass { get; }

    /// <summary>Means over a sample, with the gradient by one block's weights if a block is given.</summary>
    public PolicyEvaluation Evaluate(PathBatch[] sample, Decisions decisions, KnotBlock? block = null)
    {
        using var scope = torch.NewDisposeScope();
        DecisionTensors weights = DecisionTensors.Upload(decisions, Context.Device);
        double pathShare = 1.0 / sample.Sum(batch => batch.Count);
        int gradientSize = block is null ? 0 : SizeOf(block);

        // With a large network, copies of the gradient cost as much as the matrix products. So each batch adds its
        // share of all the means into one vector, in place.
        const int ObjectiveAt = 0, UnitAt = 1, GradientAt = 2;
        torch.Tensor[] byBatch = Context.Map(sample.Length, batch =>
        {
            Trajectories paths = Simulate(sample[batch], weights);
            torch.Tensor sums = paths.Objective.new_zeros(GradientAt + gradientSize);
            sums.narrow(0, ObjectiveAt, 1).add_(paths.Objective.sum(), pathShare);
            sums.narrow(0, UnitAt, 1).add_(paths.Unit.sum(), pathShare);
            if (block is not null) AddGradient(paths, block, sums.narrow(0, GradientAt, gradientSize), pathShare);
            return sums;
        });
        torch.Tensor total = byBatch is [var only] ? only : torch.stack(byBatch).sum(dim: 0);
        Span<double> means = MemoryMarshal.Cast<byte, double>(total.cpu().bytes);
        return new(means[ObjectiveAt], means[UnitAt], means[GradientAt..].ToArray());
    }

    /// <summary>The forward pass: runs a batch from its start, or from its settled periods, to the horizon.</summary>
    public Trajectories Simulate(PathBatch batch, Decisions decisions, DecisionTensors? perturbations = null) =>
        Simulate(batch, DecisionTensors.Upload(decisions, Context.Device), perturbations);

    /// <summary>The same batch, with the periods that a block's weights cannot affect run once and for all.</summary>
    public PathBatch SettleBefore(KnotBlock block, PathBatch batch, Decisions decisions)
    {
        if (block.First == 0) return batch;
        using var scope = torch.NewDisposeScope();
        Trajectories paths = Simulate(batch, decisions);

        // Weights are interpolated, so a knot matters from just after the knot before it.
        int count = Expressions.Policy.Knots[block.First - 1] + 1;
        static torch.Tensor Kept(torch.Tensor values) => values.clone().MoveToOuterDisposeScope();
        torch.Tensor records = Kept(paths.End.Records.narrow(PeriodAxis, 0, count));
        return batch with { Settled = new(count, records, [.. paths.Periods[count].Inputs.States.Select(Kept)]) };
    }

    public void Dispose()
    {
        atStart.Dispose();
        inPeriod.Dispose();
        atEnd.Dispose();
        AdjointPass.Dispose();
    }

    // Perturbations are what each path adds to the network's outputs at each knot, and to the chosen numbers.
    private Trajectories Simulate(PathBatch batch, DecisionTensors weights, DecisionTensors? perturbations = null)
    {
        ControlModel model = Expressions.Model;
        torch.Tensor chosen = weights.Chosen.expand(batch.Count, -1);
        if (perturbations is not null) chosen += perturbations.Chosen;
        torch.Tensor unperturbed = chosen.new_zeros(batch.Count, model.Controls);
        double[] dates = [.. Enumerable.Range(0, model.Periods).Select(period => period * model.Dt)];
        torch.Tensor[] times = Context.Upload(dates, model.Periods).unbind();

        int shockCount = model.Shocks.Count;
        torch.Tensor[] rows = batch.Shocks.narrow(PathBatch.DrawAxis, 0, shockCount).unbind();
        (torch.Tensor startShocks, torch.Tensor[] shocks) = (rows[0], rows[1..]);
        torch.Tensor parameterDraws = batch.Shocks.narrow(PathBatch.DrawAxis, shockCount, Expressions.Box.Count)[0];
        torch.Tensor[] parameters = Expressions.Box.From(parameterDraws);

        StartInputs<torch.Tensor> start = new(chosen, startShocks, parameters);
        torch.Tensor[] states = batch.Settled?.States ?? atStart.Run(start.All);
        List<SimulatedPeriod> periods = [];
        List<torch.Tensor> records = [];
        for (int period = batch.Settled?.Count ?? 0; period < model.Periods; period++)
        {
            PeriodInputs<torch.Tensor> inputs = new(
                times[period],
                Interpolate(weights.ByKnot, period),
                perturbations is null ? unperturbed : Interpolate(perturbations.ByKnot, period),
                shocks[period], parameters, states);
            (torch.Tensor basis, torch.Tensor record, states) = Advance(inputs);
            periods.Add(new(period, inputs, basis));
            records.Add(record);
        }

        torch.Tensor allRecords = torch.stack(records, PeriodAxis);
        if (batch.Settled is { } settled) allRecords = torch.cat([settled.Records, allRecords], PeriodAxis);
        TerminalInputs<torch.Tensor> end = new(chosen, allRecords, parameters, states);
        torch.Tensor[] outcome = atEnd.Run(end.All);
        return new(batch.Settled is null ? start : null, periods, end, Objective: outcome[0], Unit: outcome[1]);
    }

    private (torch.Tensor Basis, torch.Tensor Record, torch.Tensor[] Next) Advance(PeriodInputs<torch.Tensor> inputs)
    {
        torch.Tensor[] outputs = inPeriod.Run(inputs.All);
        return (Basis: outputs[0], Record: outputs[1], Next: outputs[2..]);
    }

    private torch.Tensor Interpolate(torch.Tensor[] byKnot, int period)
    {
        (int knot, double shareOfNext) = Expressions.Policy.Locate(period);
        return shareOfNext == 0 ? byKnot[knot] : byKnot[knot].add(byKnot[knot + 1] - byKnot[knot], shareOfNext);
    }

    private int SizeOf(KnotBlock block) =>
        block.Knots.Count() * Expressions.Policy.Size + (block.HasChosen ? Expressions.ChosenSize : 0);

    // The backward pass. Each period's gradient by its weights goes to the knots that those were interpolated from.
    private void AddGradient(Trajectories paths, KnotBlock block, torch.Tensor gradient, double pathShare)
    {
        KnotNetwork policy = Expressions.Policy;
        torch.Tensor MatrixOf(int knot, KnotLayer layer) =>
            gradient.narrow(0, (knot - block.First) * policy.Size + layer.Start, layer.Size).view(layer.Rows, -1);
        Dictionary<int, torch.Tensor[]> matricesByKnot = block.Knots.ToDictionary(
            knot => knot, knot => Array.ConvertAll(policy.Layers, layer => MatrixOf(knot, layer)));

        torch.Tensor byChosen = AdjointPass.Run(paths, (period, adjoint) =>
        {
            foreach ((int knot, double share) in policy.Neighbours(period))
            {
                if (!matricesByKnot.TryGetValue(knot, out torch.Tensor[]? matrices)) continue;
                foreach ((torch.Tensor matrix, var layer) in matrices.Zip(adjoint.Layers))
                {
                    using torch.Tensor sumOverPaths = layer.Activations.t().mm(layer.Adjoints);
                    matrix.add_(sumOverPaths, share * pathShare);
                }
            }
        });
        if (!block.HasChosen) return;
        int chosenStart = block.End * policy.Size;
        gradient.narrow(0, chosenStart, Expressions.ChosenSize).add_(byChosen.sum(dim: 0), pathShare);
    }
}
