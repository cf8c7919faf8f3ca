using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="HouseholdModel"/> by fitted policy iteration. Each unknown is its table in the
/// <see cref="SteadyState"/> plus a network of the aggregate state. A round
/// <list type="number">
/// <item>simulates whole distributions under the current networks
/// (<see cref="PathSampler"/>);</item>
/// <item>solves each <see cref="Linearisation"/> backward along the paths, for what the unknown should have
/// been;</item>
/// <item>fits the networks to that (<see cref="Regression"/>).</item>
/// </list>
/// The economy's description is Huang's (2023, section 4), and the backward step is the implicit one of Achdou, Han,
/// Lasry, Lions and Moll (2022). docs/solvers.md has the details.
/// </summary>
internal sealed class HouseholdSolver : ISolver
{
    // Blocks of economies are the unit of parallel work. Their number is fixed, so threads cannot change the result.
    private const int Blocks = 2;

    private const double LeastRate = 1e-5;

    // The share of the recipe's polish that is given up by the last round.
    private const double PolishDecline = 0.8;

    // After this share of the rounds the rates are low, and a high error is more often that of one odd economy.
    private const double LastRestart = 0.75;

    private readonly SolverContext context;
    private readonly HouseholdModel model;
    private readonly HouseholdRecipe recipe;

    private Safeguard safeguard = new();
    private SteadyStates? inherited;
    private Approximation economy = null!;
    private Whitening whitening = null!;
    private PathSampler? sampler;
    private Regression[] regressions = [];

    // For each block, the states from which its economies start the next round.
    private torch.Tensor[][] states = [];
    private int round;

    public HouseholdSolver(HouseholdModel declared, SolverContext context)
    {
        this.context = context;
        model = declared with
        {
            DrawnWidth = context.Adjustments.Reach,
            UsesDerivedSummaries = context.Adjustments.DerivesSummaries,

            // Longer steps leave other masses at a borrowing limit, and a price that clears a market answers those.
            KeepsShortSteps = new SteadyStateProblem(declared.WithoutRisk, declared.Step).Market is not null,
        };
        recipe = context.Edited(declared.Recipe(context.Preset)).For(model).Covering(context.Box)
            .With(context.Adjustments);
    }

    private enum Use { Pilot, Weights, FirstStates, Paths, Batches }

    public double Progress => (double)round / recipe.Rounds;

    public void Inherit(ISolver earlier) => inherited = (earlier as HouseholdSolver)?.economy?.Steady;

    public void Begin()
    {
        SteadyStates steady = inherited ?? SteadyStates.Solve(model, context);
        using IDisposable scope = steady.Study.Discretisation.Enter();
        Assemble(steady, Whitening.Fit(Pilot.Features(model, steady, context, Key(Use.Pilot)), model.Leading));
        RandomKey key = Key(Use.FirstStates);
        states = [.. Enumerable.Range(0, Blocks).Select(block => sampler!.Draw(key[block], recipe.Paths))];
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        while (true)
        {
            Round[] blocks = Simulate();
            double[] errors = [.. model.Unknowns.Select((_, unknown) =>
                Math.Sqrt(blocks.Average(block => block.SquaredErrors[unknown].ToDouble())))];
            double error = errors.Zip(model.Unknowns, (own, unknown) => own / unknown.Scale).Sum();

            safeguard = safeguard.After(error);
            bool goesBack = safeguard.HasDiverged && (Progress < LastRestart || !double.IsFinite(error));
            if (!goesBack)
            {
                if (error < safeguard.LeastError) safeguard = safeguard.Improved(error, Snapshot);
                context.ForEach(regressions.Length, unknown => Fit(unknown, blocks));
                round++;
            }

            foreach (torch.Tensor spent in states.SelectMany(block => block)) spent.Dispose();
            foreach (torch.Tensor spent in blocks.SelectMany(block => block.Samples)) spent.Dispose();
            states = [.. blocks.Select(block => block.Next)];
            if (!goesBack) return [.. model.Unknowns.Zip(errors, (unknown, own) => ($"{unknown.Name}_error", own))];
            double Size(Unknown unknown, double own) => double.IsNaN(own) ? double.MaxValue : own / unknown.Scale;
            GoBack(model.Unknowns.Zip(errors).MaxBy(x => Size(x.First, x.Second)).First);
        }
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.Write(round);
        economy.Steady.Save(checkpoint);
        whitening.Save(checkpoint);
        SaveLearnt(checkpoint);
        checkpoint.WriteRecord(safeguard);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        round = checkpoint.ReadInt32();
        SteadyStates steady = SteadyStates.Restore(model, context.Box, checkpoint);
        using IDisposable scope = steady.Study.Discretisation.Enter();
        Assemble(steady, Whitening.Restore(checkpoint));
        RestoreLearnt(checkpoint);
        safeguard = checkpoint.ReadAddedRecord<Safeguard>() ?? new();
    }

    public Solution Export()
    {
        using IDisposable scope = economy.Steady.Study.Discretisation.Enter();
        (Tensor, double[])[] weights = [.. regressions.SelectMany(regression => regression.Network.Export())];
        return new HouseholdExport(economy, weights, whitening.Box(model.BeforeSummaries)).Solution();
    }

    public Review Review(Bundle bundle, Certificate certificate) => HouseholdReview.Of(economy, certificate);

    public void Dispose()
    {
        sampler?.Dispose();
        foreach (Regression regression in regressions) regression.Dispose();
        foreach (torch.Tensor state in states.SelectMany(block => block)) state.Dispose();
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    private Round[] Simulate()
    {
        var blocks = new Round[Blocks];
        context.ForEach(Blocks, block =>
        {
            RandomKey key = Key(Use.Paths)[round][block + Blocks * safeguard.Setbacks];
            Round own = blocks[block] = sampler!.Follow(states[block], recipe.PathSteps, safeguard.ExtraDamping, key);
            foreach (torch.Tensor tensor in own.Next.Concat(own.Samples)) tensor.DetachFromDisposeScope();
        });
        return blocks;
    }

    // The networks with their optimisers, and the economies that carry on.
    private void SaveLearnt(CheckpointWriter checkpoint)
    {
        foreach (Regression regression in regressions) regression.Save(checkpoint);
        foreach (torch.Tensor state in states.SelectMany(block => block))
            checkpoint.WriteDoubles(SolverContext.Download(state));
    }

    private void RestoreLearnt(CheckpointReader checkpoint)
    {
        foreach (Regression regression in regressions) regression.Restore(checkpoint);
        foreach (torch.Tensor spent in states.SelectMany(block => block)) spent.Dispose();
        torch.Tensor Read(Tensor state) => context.Upload(checkpoint.ReadDoubles(), [recipe.Paths, .. state.Shape]);
        Tensor[] ofOneBlock = [.. economy.At.States, .. context.Box.Inputs];
        states = [.. Enumerable.Range(0, Blocks).Select(_ => Array.ConvertAll(ofOneBlock, Read))];
    }

    private byte[] Snapshot()
    {
        using MemoryStream content = new();
        using CheckpointWriter writer = new(content);
        writer.Write(round);
        SaveLearnt(writer);
        return content.ToArray();
    }

    private void GoBack(Unknown diverged)
    {
        if (HouseholdReview.WithFewerSummaries(economy) is { } remedy)
            throw new AbandonedAttempt($"The error in {diverged.Name} began to grow", remedy);
        if (safeguard.Refuge is null || safeguard.Setbacks == Safeguard.MostSetbacks)
        {
            throw new SolutionException(
                $"Training diverged: the error in {diverged.Name} grows, or is not a number, however short the steps. "
                + $"Check that its residual is positive where {diverged.Name} is too low, and that the equations are "
                + "numbers for every economy that Draw gives. If they are, give fewer Summaries, or draw economies "
                + "nearer the steady state.");
        }
        using CheckpointReader reader = new(new MemoryStream(safeguard.Refuge));
        round = reader.ReadInt32();
        RestoreLearnt(reader);
        safeguard = new(safeguard.Setbacks + 1);
        context.Notify?.Invoke(
            $"The error in {diverged.Name} began to grow. Going back to round {round}, with shorter steps.");
    }

    private void Fit(int unknown, Round[] blocks)
    {
        torch.Tensor inputs = torch.cat([.. blocks.Select(block => block.Inputs)]);
        torch.Tensor targets = torch.cat([.. blocks.Select(block => block.Targets[unknown])]);
        double rate = LeastRate + safeguard.StepShare * recipe.Rate * LearningRates.Annealing(Progress);
        regressions[unknown].Fit(inputs, targets, recipe.FitSteps, rate, Key(Use.Batches)[round][unknown]);
        double polish = recipe.Polish - PolishDecline * recipe.Polish * Progress;
        regressions[unknown].Polish(inputs, targets, safeguard.StepShare * polish);
    }

    private void Assemble(SteadyStates steady, Whitening fitted)
    {
        whitening = fitted;
        Tensor[] ofParameters = [.. context.Box.Polynomials(3).Select(polynomial => polynomial.Reshape(1))];
        Tensor Inputs(Tensor features) => Tensor.Concat(0, [whitening.Apply(features, model.Leading), .. ofParameters]);

        int inputs = whitening.Outputs(model.Leading) + ofParameters.Length;
        regressions = [.. model.Unknowns.Select((unknown, i) => new Regression(
            inputs, context.Adjustments.Widened(unknown.Hidden), steady[unknown].Size, Key(Use.Weights)[i],
            context.Backend))];
        Named<Network> networks = model.Unknowns.Read(regressions.Select(regression => regression.Network));

        Tensor Table(Unknown unknown, Tensor features)
        {
            Tensor departure = unknown.Scale * networks[unknown].Apply(Inputs(features));
            return steady[unknown] + departure.Reshape(steady[unknown].Shape);
        }
        economy = new(model, steady, new(Table) { Defect = StepDefect.Of(model, steady) }, context);
        sampler = new(economy, Inputs(economy.At.Description), whitening.Mean.Length, networks.Values);
    }
}
