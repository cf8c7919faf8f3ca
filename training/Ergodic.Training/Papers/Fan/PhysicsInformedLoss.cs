using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// The method of Fan et al. (2025, sections 2.2 and 2.3). One loss adds up the mean squared residuals of the equations,
/// of their boundary conditions and, in an estimation, of the moments, each with the model's own weight. Adam minimises
/// it over the networks' weights, the unknown numbers and the estimated parameters, all together.
/// </summary>
internal sealed class PhysicsInformedLoss : IAdamStage
{
    // Over this last share of the steps the rate falls to zero, which removes the noise of the points.
    private const double FadingShare = 0.25;

    // The nodes for the stationary density of one state, at each step. The results have more.
    private const int MomentNodes = 128;

    // A parameter nearer to zero than this moves as if it were this large.
    private const double LeastSize = 1e-3;

    private readonly PinnSystem system;
    private readonly PinnRecipe recipe;
    private readonly SolverContext context;
    private readonly LossPart[] parts;
    private readonly long weights;

    // The relative change in each estimated parameter that Adam makes in a step.
    private readonly Parameter changes;
    private readonly TorchAdam adam;

    public PhysicsInformedLoss(
        PinnSystem system, PinnRecipe recipe, SolverContext context, EstimationOptions? estimation)
    {
        (this.system, this.recipe, this.context) = (system, recipe, context);
        PinnExpressions expressions = system.Expressions;
        CollocationCounts counts = new(expressions.Model, recipe, context.Box);
        IEnumerable<LossPart> atPoints =
            from equation in expressions.Equations(expressions.Place(system.Inputs.UniformsSymbol))
            where equation.Weight > 0
            group equation by (equation.IsOnBoundary, equation.TrainsDensity) into own
            select new LossPart(
                SumOfSquares(own), counts.ForTraining(own.First()), own.Key.TrainsDensity, system, context);
        parts = [.. atPoints];

        Tensor ofTargets = 0;
        if (estimation is not null)
        {
            expressions = DensityQuadrature.InPlaceOfCensus(system, recipe);
            ofTargets = new MomentMatch(estimation, system.ResultNames)
                .Loss(expressions.Results(MomentNodes), expressions.Model.Moments);
        }
        Tensor ofTheWhole = SumOfSquares(expressions.EquationsOfTheWhole()) + ofTargets;
        parts = [.. parts, new(ofTheWhole, points: 1, trainsDensity: false, system, context)];

        int estimated = system.Inputs.Parameters.Length;
        weights = system.Networks.Parameters.Sum(array => array.numel());
        changes = new(context.Upload(new double[estimated], estimated));
        changes.DetachFromDisposeScope();
        adam = new([.. system.Networks.Parameters, changes], beta2: 0.999);
    }

    public AdamState State { get => adam.State; set => adam.State = value; }

    public double Iterate(int iteration)
    {
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        PinnInputs inputs = system.Inputs;
        torch.Tensor[] shared = inputs.SharedValues();
        (torch.Tensor settings, torch.Tensor firms) = (shared[0], shared[1]);
        torch.Tensor parameters = settings[1..];

        // A density that is fitted to the first guesses of the other networks can collapse, so it waits. But targets
        // move it from the start, and then so must its own equation.
        bool densityWaits = inputs.Homotopy > 0 && changes.numel() == 0;
        LossPart[] active = [.. parts.Where(part => !(part.TrainsDensity && densityWaits))];
        List<torch.Tensor> losses = [];
        for (int step = iteration * recipe.Steps; step < (iteration + 1) * recipe.Steps; step++)
        {
            using var ofStep = torch.NewDisposeScope();
            RandomKey key = system.AdamPoints(step);
            torch.Tensor[] byPart = context.Map(active.Length, i => active[i].LossAndGradient(settings, firms, key[i]));
            torch.Tensor[] sums = torch.stack(byPart).sum([0]).split([1, weights, 1, changes.numel()]);
            (torch.Tensor loss, torch.Tensor byWeights, torch.Tensor byParameters) = (sums[0], sums[1], sums[3]);

            // Adam moves each parameter in units of its own size. Untrained networks would draw it astray, so the
            // homotopy releases it.
            torch.Tensor sizes = parameters.abs().clamp_min(LeastSize);
            double shareLeft = 1 - (double)step / recipe.Steps / recipe.Iterations;
            double rate = recipe.RateAt(step) * Math.Min(shareLeft / FadingShare, 1);
            changes.detach().zero_();
            adam.Step(torch.cat([byWeights, byParameters * sizes]), rate);
            parameters.addcmul_(changes.detach(), sizes, 1 - inputs.Homotopy);
            losses.Add(loss.clone().MoveToOuterDisposeScope());
        }
        inputs.Parameters = SolverContext.Download(settings)[1..];
        return TorchAdam.MeanLoss(losses).Single();
    }

    public void Dispose()
    {
        foreach (LossPart part in parts) part.Dispose();
        adam.Dispose();
        changes.Dispose();
    }

    private static Tensor SumOfSquares(IEnumerable<Restriction> equations) => equations.Where(x => x.Weight > 0)
        .Aggregate((Tensor)0, (sum, equation) => sum + equation.Weight * Tensor.Square(equation.Residual));
}
