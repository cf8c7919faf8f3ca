using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="PinnModel"/>: Adam, then Levenberg-Marquardt, and a fresh start whenever that stalls short of the
/// certificate's limits. A false branch is such a stall, since the conditions that rule it out are among the equations.
/// </summary>
internal sealed class PinnSolver : ISolver
{
    /// <summary>Stands in the log for an error that is not a number, which here calls for a restart and not for a stop.</summary>
    public const double Failure = 1e30;

    // An attempt has stalled if this many iterations have hardly cut its misfit. One that is far off must gain more.
    private const int Patience = 4;

    private readonly PinnModel model;
    private readonly string[] free;
    private readonly SolverContext context;
    private Adam adam;
    private Status status = new(0, 0, [], null, double.MaxValue, false);

    /// <summary>The free parameters are those that an estimation will go on to vary.</summary>
    public PinnSolver(PinnModel model, SolverContext context, string[] free)
    {
        (this.model, this.context, this.free) = (context.Preset == Preset.Paper ? model.AsInThePaper : model, context, free);
        Recipe = context.Box.Count > 0 ? this.model.Recipe(context.Preset).ForRanges() : this.model.Recipe(context.Preset);
        if (context.Box.Count > 0 && model.Industry is not null)
        {
            throw new Runtime.InputException($"--range does not serve {model.Name}, whose distribution is a table for one set of "
                + "parameters. Use --estimate with --targets to estimate it while solving.");
        }
        (System, adam) = Build();
    }

    public PinnRecipe Recipe { get; }

    public int MostAttempts { get; init; } = int.MaxValue;

    public PinnSystem System { get; private set; }

    public double Progress => status.Done ? 1 : status.Iteration / (Iterations + 1.0);

    /// <summary>The largest ratio of an equation's error to its limit, in the best attempt.</summary>
    public double Misfit => status.BestMisfit;

    private int Iterations => Recipe.AdamIterations + Recipe.SoftIterations + Recipe.ExactIterations;

    public void Begin()
    {
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        int softened = status.Iteration - Recipe.AdamIterations;
        System.Softness = Recipe.IsPlain || softened >= Recipe.SoftIterations
            ? 0
            : 1 - Math.Max(softened, 0.0) / Recipe.SoftIterations;
        if (!Recipe.IsPlain && softened <= Recipe.SoftIterations) System.Rescale();
        double adamLoss = softened < 0 ? Descend() : 0;
        if (softened >= 0) System.Improve(Recipe.Steps);
        (double misfit, (string, double)[] errors) = Assess();

        bool exact = softened >= Recipe.SoftIterations || Recipe.IsPlain;
        status = status with { Iteration = status.Iteration + 1, Misfits = exact ? [.. status.Misfits, misfit] : [] };
        if (exact && (misfit <= status.BestMisfit || Recipe.IsPlain))
            status = status with { Best = System.Snapshot, BestMisfit = misfit };
        (string, double)[] log =
            [Recipe.IsPlain ? ("loss", adamLoss) : ("misfit", misfit), .. errors, ("attempt", status.Attempt + 1)];

        double gain = status.Misfits.Length > Patience && !Recipe.IsPlain ? status.Misfits[^(Patience + 1)] / misfit : double.NaN;
        bool stalled = gain < (misfit > 3 ? 1.5 : 1.15);
        if (status.Iteration == Iterations || stalled || (exact && misfit < Recipe.Goal)) EndAttempt();
        return log;
    }

    /// <summary>The present ratio of errors to limits, and each error for the log.</summary>
    public (double Misfit, (string Term, double Value)[] Errors) Assess()
    {
        System.CountFirms();
        double allowance = context.Box.Count > 0 ? ParameterBox.Allowance : 1;
        (Restriction Restriction, double Size)[] errors =
            [.. System.Errors().Select(x => (x.Restriction, x.Size < Failure ? x.Size : Failure))];
        double ofFirms = System.LacksFirms ? Failure : System.Firms?.Gap / FirmTable.GapLimit ?? 0;
        return (
            Math.Max(ofFirms, errors.Max(x => x.Size / x.Restriction.Limit / allowance) ?? 0),
            [.. errors.Select(x => (x.Restriction.Name, x.Size))]);
    }

    /// <summary>Brings a solution to nearby parameters, if it can. On the way to others, a rough one will do.</summary>
    public bool Follow(double[] parameters, bool closely)
    {
        System.Parameters = parameters;
        double misfit = double.MaxValue;
        for (int round = 0; round < 2 * Patience; round++)
        {
            System.Improve(Recipe.Steps);
            (double earlier, misfit) = (misfit, Assess().Misfit);
            if (round > 0 && misfit < (closely ? Math.Max(Recipe.Goal, 0.3) : 3)) return true;
            if (misfit > 10 && misfit > earlier / 1.2) return false;
        }
        return misfit < 5;
    }

    /// <summary>Goes back to an earlier solution, but not to its points, with which a step would only fail again.</summary>
    public void Return(PinnSnapshot earlier) => System.Snapshot = earlier with { Round = System.Snapshot.Round };

    /// <summary>Goes on with the exact equations until the misfit is down to a goal, if it can. Returns the least.</summary>
    public double Polish(double goal, int iterations)
    {
        (double least, PinnSnapshot best) = (Assess().Misfit, System.Snapshot);
        for (int iteration = 0; iteration < iterations && least > goal; iteration++)
        {
            System.Improve(Recipe.Steps);
            if (Assess().Misfit is var misfit && misfit < least) (least, best) = (misfit, System.Snapshot);
        }
        System.Snapshot = best;
        return least;
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.WriteRecord(status);
        checkpoint.WriteRecord(System.Snapshot);
        checkpoint.WriteAdam(adam.State);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        status = checkpoint.ReadRecord<Status>();
        Rebuild();
        System.Snapshot = checkpoint.ReadRecord<PinnSnapshot>();
        adam.State = checkpoint.ReadAdam();
    }

    public Solution Export() => Export([]) with
    {
        Diagnosis = Misfit <= 1 || Recipe.IsPlain ? null
            : $"No equilibrium was found in {Recipe.Attempts} attempts, so there may be none at these parameters.",
    };

    /// <summary>The solution at the system's present parameters, with further checks on its results.</summary>
    public Solution Export(IEnumerable<ResultCheck> checks)
    {
        ResultCheck density = _ =>
            new("density", System.Firms!.Gap, FirmTable.GapLimit, "distance from the masses of finite volumes, over their sum");
        return PinnExport.Solution(
            System.Centre, model.Varying(free.Zip(System.Parameters, (name, value) => (name, (Tensor)value))), System,
            System.Centre.Industry is { IsNeural: true } ? checks.Append(density) : checks, context);
    }

    public void Dispose()
    {
        adam.Dispose();
        System.Dispose();
    }

    private (PinnSystem, Adam) Build()
    {
        PinnSystem system = new(model, free, Recipe, context.Key[status.Attempt], context);
        return (system, new(system.Networks.Parameters.Flatten()));
    }

    private void Rebuild()
    {
        Dispose();
        (System, adam) = Build();
    }

    private void EndAttempt()
    {
        if (Misfit > 1 && status.Attempt + 1 < Math.Min(Recipe.Attempts, MostAttempts))
        {
            status = status with { Attempt = status.Attempt + 1, Iteration = 0, Misfits = [] };
            Rebuild();
            return;
        }
        System.Snapshot = status.Best!;
        status = status with { Done = true };
    }

    private double Descend()
    {
        double total = 0;
        for (int step = status.Iteration * Recipe.Steps, end = step + Recipe.Steps; step < end; step++)
        {
            using var scope = torch.NewDisposeScope();
            total += System.Differentiate(context.Key[status.Attempt][3][step]);
            double rate = Recipe.Rate / (1 + step / Recipe.Decay);
            adam.Step(System.Networks.Parameters, System.Networks.Parameters.TakeGradient(), rate);
        }
        return total / Recipe.Steps;
    }

    private sealed record Status(int Attempt, int Iteration, double[] Misfits, PinnSnapshot? Best, double BestMisfit, bool Done);
}
