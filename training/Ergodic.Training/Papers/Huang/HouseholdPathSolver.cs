using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Huang's (2023, 2024) method for a <see cref="HouseholdModel"/>. <see cref="HouseholdNetworks"/> see the whole
/// distribution, and Adam minimises the <see cref="HouseholdPathLoss"/> on economies that are drawn afresh for each
/// update. The networks start from the steady state without aggregate risk.
/// </summary>
internal sealed class HouseholdPathSolver(HouseholdModel model, SolverContext context, HouseholdPaperOptions options)
    : ISolver
{
    // The equations have an explosive solution too, and from the steady state the whole gradient can lead to it. That
    // of price takers leads to the stable one, but slowly. So it serves for this first share of the updates.
    private const double PriceTakingShare = 0.2;

    private SteadyStates steady = null!;
    private HouseholdNetworks networks = null!;
    private HouseholdPathLoss? loss;
    private TorchAdam? adam;
    private int epoch;

    public HouseholdPathSolver(HouseholdModel model, SolverContext context)
        : this(model, context, context.Edited(model.Recipe(Preset.Paper)).With(context.Adjustments).Paper)
    {
    }

    private enum Use { Pilot, Weights, Paths }

    public double Progress => (double)epoch / options.Epochs;

    private Discretisation Discretisation => steady.Study.Discretisation with { IsUpwind = options.Upwind };

    public void Begin()
    {
        steady = SteadyStates.Solve(model, context);
        using IDisposable scope = Discretisation.Enter();
        using torch.Tensor pilot = Pilot.Features(model, steady, context, Key(Use.Pilot), seesMasses: true);
        Assemble(MassWhitening.Fit(pilot, model));
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        List<torch.Tensor> losses = [];
        for (int update = epoch * options.Batches; update < (epoch + 1) * options.Batches; update++)
        {
            using var ofUpdate = torch.NewDisposeScope();
            torch.Tensor terms = loss!.Terms(Key(Use.Paths)[update], takesPricesAsGiven: Progress < PriceTakingShare);
            terms.sum().backward();
            adam!.Step(options.Rate * LearningRates.Annealing(update / (double)options.Batches / options.Epochs));
            losses.Add(terms.detach().MoveToOuterDisposeScope());
        }
        epoch++;
        double[] means = TorchAdam.MeanLoss(losses);
        return [("loss", means.Sum()), .. loss!.Names.Zip(means)];
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.Write(epoch);
        steady.Save(checkpoint);
        networks.Whitening.Save(checkpoint);
        networks.Set.Save(checkpoint);
        checkpoint.WriteAdam(adam!.State);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        epoch = checkpoint.ReadInt32();
        steady = SteadyStates.Restore(model, context.Box, checkpoint);
        using IDisposable scope = Discretisation.Enter();
        Assemble(Whitening.Restore(checkpoint));
        networks.Set.Restore(checkpoint);
        adam!.State = checkpoint.ReadAdam();
    }

    public Solution Export()
    {
        using IDisposable scope = Discretisation.Enter();
        Approximation economy = new(model, steady, networks.Representation, context);
        return new HouseholdExport(economy, networks.Set.Export(), summaries: null).Solution();
    }

    public Review Review(Bundle bundle, Certificate certificate) =>
        Training.Review.OfRoughFit(certificate, context, "");

    public void Dispose()
    {
        loss?.Dispose();
        adam?.Dispose();
    }

    private RandomKey Key(Use use) => context.Key[(int)use];

    private void Assemble(Whitening whitening)
    {
        networks = new(model, steady, whitening, options, Key(Use.Weights), context);
        loss = new(model, steady, networks, options, context);
        adam = new(networks.Set.Parameters);
    }
}
