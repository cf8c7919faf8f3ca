using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// Monotonic Monte Carlo Control (Peng, Kou and Zhang 2024, Algorithm 1 and section 4.1), with a network for each
/// period. Each sweep
/// <list type="number">
/// <item>simulates N = m b fresh paths under the present policies, and stores their states;</item>
/// <item>goes back from the last period to the first. In each, Adam takes m steps on that period's weights, on
/// minibatches of b paths that start from the stored states and follow the later periods' new policies;</item>
/// <item>keeps the new weights only if the objective has risen (inequality 9), on one common sample of other
/// paths.</item>
/// </list>
/// The objective is always the whole path's, so this is Algorithm 2 as well. Periods may be updated in groups, as in
/// the paper's section 7. One iteration is one update.
/// </summary>
internal sealed class MonotonicMonteCarloControl : ISolver
{
    // Far below Adam's usual 1e-8, since discounting makes the gradients of distant periods tiny.
    private const double Epsilon = 1e-30;

    // The rate falls by this factor from the first sweep to the last, and to zero within each update.
    private const double RateDecline = 0.1;

    // The chosen numbers are few, and every period's gradient is noisy until they are right. So they are updated alone,
    // before the first sweep and after each, at this multiple of the rate and with at least this many steps.
    private const double ChosenRateFactor = 10;
    private const int FewestChosenSteps = 60;

    // A sweep that would need more shocks than this goes through its minibatches more than once.
    private const double MostStoredShocks = 6e7;

    private const int MostValueKnots = 40;

    private readonly SolverContext context;
    private readonly ControlRecipe recipe;
    private readonly (double Rate, int Batch) adam;
    private readonly ControlOutcome outcome;
    private readonly ControlledPaths paths;
    private readonly BatchSampler sampler;
    private readonly Update[] updates;
    private readonly int storedBatches;
    private (int Sweep, StoredPaths Training, StoredPaths Common)? stored;
    private int done;
    private double objective;

    public MonotonicMonteCarloControl(ControlModel declared, SolverContext context)
    {
        ControlModel model = declared.AsInThePaper;
        ControlRecipe given = context.Edited(model.Recipe(Preset.Paper));
        adam = given.Adam ?? ControlRecipe.For(Preset.Paper).Adam!.Value;
        recipe = (given with { Adam = adam, Knots = model.Periods, ValueKnots = given.ValueKnots ?? MostValueKnots })
            .With(context.Adjustments);
        this.context = context;

        ControlExpressions expressions = new(model, recipe);
        sampler = new(expressions, recipe, context);
        outcome = new(declared, new(expressions, recipe, context), Key(Use.Value));
        paths = new(expressions, recipe, context)
        {
            Decisions = new(expressions.Policy.Initial(Key(Use.Weights)), new double[expressions.ChosenSize]),
        };
        updates = [.. Plan(model)];
        double shocksOfBatch = (1.0 + model.Periods) * adam.Batch * Math.Max(model.Shocks.Count, 1);
        storedBatches = (int)Math.Clamp(MostStoredShocks / shocksOfBatch, 1, recipe.Steps);
    }

    private enum Use { Weights, CommonSample, Sweeps, Value }

    public double Progress => (double)done / updates.Length;

    public void Begin()
    {
        using var scope = torch.NewDisposeScope();
        outcome.RequireFinite(paths.Decisions);
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        using var scope = torch.NewDisposeScope();
        Update update = updates[done];
        StorePaths(update.Sweep);
        if (done++ == 0) objective = CommonObjective(from: 0);
        if (update.IsOfChosen) ImproveChosen(update);
        else if (update.Periods is { } periods) ImprovePolicies(update, periods);
        return [("objective", objective), ("sweep", update.Sweep), ("period", update.Periods?.First ?? 0)];
    }

    public void Save(CheckpointWriter checkpoint)
    {
        using var scope = torch.NewDisposeScope();
        new ControlStatus(done, paths.Decisions, objective, Unit: 1, Memory: [], Done: Progress == 1).Save(checkpoint);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        using var scope = torch.NewDisposeScope();
        ControlStatus status = ControlStatus.Restore(checkpoint, paths.Policies.Length);
        (done, paths.Decisions, objective) = (status.Updates, status.Decisions, status.Value);
    }

    public Solution Export() => outcome.WithResults(paths.Decisions);

    public Solution Sketch() => outcome.Sketch(paths.Decisions);

    public Review Review(Bundle bundle, Certificate certificate) =>
        Training.Review.OfRoughFit(certificate, context, "");

    public void Dispose()
    {
        DropPaths();
        paths.Dispose();
        outcome.Rollouts.Dispose();
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    // Sweep 0 evaluates the first policies.
    private IEnumerable<Update> Plan(ControlModel model)
    {
        yield return new(Sweep: 0);
        for (int sweep = 0; sweep <= recipe.Sweeps.Length; sweep++)
        {
            int groups = sweep == 0 ? 0 : recipe.Sweeps[sweep - 1];
            foreach (KnotBlock periods in KnotBlock.BackwardSweep(model.Periods, groups))
                yield return new(sweep, periods);
            if (model.Chosen > 0) yield return new(sweep, IsOfChosen: true);
        }
    }

    // The states of a period depend only on earlier policies, which a backward sweep has yet to change. So they are
    // right for the whole sweep, and a resumed run can make them again.
    private void StorePaths(int sweep)
    {
        if (stored?.Sweep == sweep) return;
        DropPaths();
        stored = (
            sweep,
            paths.Store(sampler.Draw(Key(Use.Sweeps)[sweep], firstPath: 0, storedBatches * adam.Batch).Shocks),
            paths.Store(sampler.Draw(Key(Use.CommonSample), firstPath: 0, recipe.Paths).Shocks));
    }

    private void DropPaths()
    {
        stored?.Training.Dispose();
        stored?.Common.Dispose();
    }

    private void ImprovePolicies(Update update, KnotBlock periods)
    {
        Perceptron[] policies = paths.Policies[periods.First..periods.End];
        Parameter[] weights = [.. policies.SelectMany(policy => policy.parameters())];

        // Neighbouring periods have similar policies, so the first sweep starts from the one just found.
        bool startsWarm = recipe.WarmStart && update.Sweep == 1 && periods.End < paths.Policies.Length;
        KeepIfBetter(weights, periods.First, () =>
        {
            if (startsWarm)
                foreach (Perceptron policy in policies) policy.Weights = paths.Policies[periods.End].Weights;
            Ascend(weights, periods.First, recipe.Steps, RateOf(update));
        });
    }

    private void ImproveChosen(Update update)
    {
        int steps = Math.Max(recipe.Steps, FewestChosenSteps);
        double rate = ChosenRateFactor * RateOf(update);
        KeepIfBetter([paths.Chosen], from: 0, () => Ascend([paths.Chosen], from: 0, steps, rate));
    }

    private double RateOf(Update update) =>
        adam.Rate * Math.Pow(RateDecline, Math.Max(update.Sweep - 1, 0) / Math.Max(recipe.Sweeps.Length - 1, 1.0));

    private void Ascend(Parameter[] weights, int from, int steps, double rate)
    {
        foreach (Parameter trained in weights) trained.requires_grad = true;
        using var optimiser = torch.optim.Adam(weights, rate, eps: Epsilon);
        var schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps);
        for (int step = 0; step < steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            Minibatch batch = stored!.Value.Training.From(from, step % storedBatches * adam.Batch, adam.Batch);
            torch.Tensor mean = paths.Objective(batch);

            // A control of the last period may have no effect at all.
            if (!mean.requires_grad) break;
            (-mean).backward();
            optimiser.step();
            optimiser.zero_grad();
            schedule.step();
        }
        foreach (Parameter trained in weights) trained.requires_grad = false;
    }

    // An objective that is not a number is no better.
    private void KeepIfBetter(Parameter[] weights, int from, Action change)
    {
        torch.Tensor[] before = [.. weights.Select(values => values.clone())];
        change();
        double after = CommonObjective(from);
        if (after > objective) objective = after;
        else foreach ((Parameter now, torch.Tensor earlier) in weights.Zip(before)) now.copy_(earlier);
    }

    private double CommonObjective(int from)
    {
        StoredPaths common = stored!.Value.Common;
        torch.Tensor[] totals = context.Map(sampler.BatchesFor(recipe.Paths), batch =>
        {
            long first = batch * recipe.BatchSize, count = Math.Min(recipe.BatchSize, common.Count - first);
            return count * paths.Objective(common.From(from, first, count));
        });
        return torch.stack(totals).sum().ToDouble() / common.Count;
    }

    /// <summary>What one iteration changes: some periods' networks, the chosen numbers, or nothing.</summary>
    private sealed record Update(int Sweep, KnotBlock? Periods = null, bool IsOfChosen = false);
}
