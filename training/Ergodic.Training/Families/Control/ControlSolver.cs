using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="ControlModel"/> by a faster variant of Monotonic Monte Carlo Control (Peng, Kou and Zhang 2024).
/// The policy is a <see cref="KnotNetwork"/>, whose weights vary with time.
/// <list type="number">
/// <item>Draw one common sample of shocks. The mean objective on it is a deterministic function of the weights, which
/// <see cref="Rollouts"/> evaluates and the <see cref="AdjointPass"/> differentiates.</item>
/// <item>Sweep backward in time over blocks of knots. Each <see cref="BlockAscent"/> improves one block by L-BFGS with
/// a <see cref="Preconditioner"/>, or by Adam. The objective never falls.</item>
/// <item>Update all knots jointly in the same way, until an update gains too little.</item>
/// <item>If the model names one with half its period, solve that by joint updates from this policy, so that results
/// can be extrapolated to continuous time.</item>
/// <item>Fit the value network to what fresh paths realise, by a <see cref="ValueRegression"/>.</item>
/// <item>Export the graphs, and measure the model's results on fresh paths through them.</item>
/// </list>
/// One iteration is one update. Every update is evaluated on the whole path's objective, whether or not that is a sum
/// over periods, so the paper's two algorithms are the same code.
/// </summary>
internal sealed class ControlSolver : ISolver
{
    private readonly ControlModel model;
    private readonly SolverContext context;
    private readonly ControlRecipe recipe;
    private readonly Rollouts rollouts;
    private readonly ControlOutcome outcome;
    private readonly ControlReview review;
    private readonly (Stage Stage, KnotBlock Block)[] updates;
    private readonly Lazy<PathBatch[]> commonSample;

    // The solver of the same problem with half the period, which starts once this one is done.
    private readonly ControlSolver? refined;

    private ControlStatus status;

    public ControlSolver(
        ControlModel model, SolverContext context, ControlRecipe? recipe = null, bool isRefinement = false)
    {
        RequireRefinementsEnd(model);
        ControlModel declared = model;
        if (context.Preset == Preset.Paper) model = model.AsInThePaper;
        if (context.Adjustments.SharesWeights) model = new SharedPolicy(model);
        recipe ??= context.Edited(model.Recipe(context.Preset));
        if (isRefinement) recipe = recipe with { Sweeps = [] };
        if (context.Box.Count > 0) recipe = recipe.ForRanges();
        recipe = recipe.With(context.Adjustments);
        (this.model, this.context, this.recipe) = (model, context, recipe);

        ControlExpressions expressions = new(model, recipe, context.Box);
        rollouts = new(expressions, recipe, context);
        outcome = new(declared, rollouts, Key(Use.Value));
        commonSample = new(DrawCommonSample);
        updates = [.. PlanUpdates()];

        Decisions untrained = new(Policy.Initial(Key(Use.Weights)), Chosen: new double[expressions.ChosenSize]);
        review = new(rollouts, untrained);
        status = new(Updates: 0, untrained, Value: 0, Unit: 1, Memory: [], Done: false);
        if ((recipe.Adam is null || recipe.RefinesWithAdam) && model.Refined is { } finer)
            refined = new(finer, context with { Key = Key(Use.Refined) }, isRefinement: true);
    }

    private enum Use { Weights, Sample, Probes, Batches, Value, Refined }

    private enum Stage { FirstSweep, LaterSweep, Joint }

    public double Progress => refined is null ? OwnProgress : (OwnProgress + refined.Progress) / 2;

    private double OwnProgress => status.Done ? 1 : status.Updates / (updates.Length + 1.0);

    private KnotNetwork Policy => rollouts.Expressions.Policy;

    public void Begin() => outcome.RequireFinite(status.Decisions);

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        if (status.Done)
        {
            var refinedTerms = refined!.Iterate().Select(own => ($"refined_{own.Term}", own.Value));
            return [("objective", status.Value), .. refinedTerms];
        }

        if (status.Updates == 0) review.BeforeTraining();
        status = status.Updates == 0 ? EvaluateFirstPolicy() : Update(number: status.Updates - 1);
        if (status.Done) refined?.StartFrom(this);
        return [("objective", status.Value)];
    }

    public void Save(CheckpointWriter checkpoint)
    {
        status.Save(checkpoint);
        refined?.Save(checkpoint);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        status = ControlStatus.Restore(checkpoint, Policy.Knots.Length);
        refined?.Restore(checkpoint);

        // Such a run measured its objective on a sample of another size.
        if (!context.Adjustments.IsPaperOfFormat1) return;
        using var scope = torch.NewDisposeScope();
        status = status with { Value = rollouts.Evaluate(commonSample.Value, status.Decisions).Objective };
    }

    public Solution Export() => outcome.WithResults(status.Decisions, refined?.Findings());

    public Solution Sketch() => outcome.Sketch(status.Decisions);

    public Review Review(Bundle bundle, Certificate certificate) => review.Of(certificate);

    public void Dispose()
    {
        refined?.Dispose();
        rollouts.Dispose();
        if (!commonSample.IsValueCreated) return;
        foreach (PathBatch batch in commonSample.Value) batch.Shocks.Dispose();
    }

    private static void RequireRefinementsEnd(ControlModel? model)
    {
        const int MostLevels = 6;
        for (int level = 0; model is not null; level++, model = model.Refined)
        {
            if (level < MostLevels) continue;
            throw new InputException(
                $"Refined goes on for more than {MostLevels} levels. Each model that it gives is solved too, so the "
                + "last must give null.");
        }
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    private PathBatch[] DrawCommonSample()
    {
        PathBatch[] sample = rollouts.Sampler.Sample(Key(Use.Sample), recipe.Paths);
        foreach (PathBatch batch in sample) batch.Shocks.DetachFromDisposeScope();
        return sample;
    }

    private IEnumerable<(Stage, KnotBlock)> PlanUpdates()
    {
        // While the chosen numbers are far off, a rich policy would fit the sample's noise to make up for them.
        int knots = Policy.Knots.Length;
        if (model.Chosen > 0 && recipe.Adam is null && recipe.Sweeps.Length > 0)
            yield return (Stage.LaterSweep, new(0, 0));
        foreach ((int sweep, int blocks) in recipe.Sweeps.Index())
        {
            foreach (KnotBlock block in KnotBlock.BackwardSweep(knots, blocks))
                yield return (sweep == 0 ? Stage.FirstSweep : Stage.LaterSweep, block);
        }
        for (int i = 0; i < recipe.JointUpdates; i++) yield return (Stage.Joint, new(0, knots));
    }

    private ControlStatus EvaluateFirstPolicy()
    {
        PolicyEvaluation first = rollouts.Evaluate(commonSample.Value, status.Decisions);
        return status with
        {
            Updates = 1,
            Value = first.Objective,
            Unit = Math.Abs(first.Unit),
            Done = updates.Length == 0,
        };
    }

    private ControlStatus Update(int number)
    {
        (Stage stage, KnotBlock block) = updates[number];
        bool isJoint = stage == Stage.Joint;
        PathBatch[] sample = [.. commonSample.Value.Select(own => rollouts.SettleBefore(block, own, status.Decisions))];
        BlockAscent ascent = new(rollouts, sample, block, status.Decisions, status.Value);
        if (recipe.WarmStart && stage == Stage.FirstSweep) ascent.WarmStart();

        // Joint updates all move the same weights, so L-BFGS keeps its memory from one to the next.
        List<Secant> memory = isJoint ? [.. status.Memory] : [];
        if (recipe.Adam is var (rate, batchSize))
        {
            ascent.Adam(recipe.Steps, rate, batchSize, Key(Use.Batches)[number]);
        }
        else
        {
            var curvature =
                CurvatureEstimate.Of(rollouts, ascent.Decisions, commonSample.Value.First(), Key(Use.Probes)[number]);
            int steps = isJoint ? recipe.Steps : (recipe.Steps + 1) / 2;
            ascent.Lbfgs(steps, new Preconditioner(Policy, curvature, recipe), memory);
        }

        bool hasConverged = isJoint && ascent.Objective - status.Value < recipe.Enough * status.Unit;
        bool done = hasConverged || number == updates.Length - 1;
        return status with
        {
            Updates = status.Updates + 1,
            Decisions = ascent.Decisions,
            Value = ascent.Objective,
            Memory = isJoint && !done ? [.. memory] : [],
            Done = done,
        };
    }

    // Each knot takes the weights of the coarser policy's knot at or before the same time.
    private void StartFrom(ControlSolver coarser)
    {
        Decisions coarse = coarser.status.Decisions;
        double[] WeightsAt(int period) => coarse.KnotWeights[coarser.Policy.Locate(period / 2).Knot];
        status = status with { Decisions = coarse with { KnotWeights = [.. Policy.Knots.Select(WeightsAt)] } };
    }

    private Findings Findings() => outcome.Measure(status.Decisions, refined?.Findings()).Found;
}
