using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="PinnModel"/> by physics-informed neural networks (Raissi, Perdikaris and Karniadakis 2019; Fan
/// et al. 2025, section 2): it minimises the equations' squared residuals at collocation points.
/// <list type="number">
/// <item>Adam takes some steps from random weights, with the homotopy parameter at 1.</item>
/// <item>Levenberg-Marquardt goes on while that parameter falls to 0, which turns the model's smoothed equations into
/// its exact ones. Up to here, each iteration first balances the terms of the loss by their gradient norms.</item>
/// <item>Levenberg-Marquardt solves the exact equations, until the misfit is below the recipe's goal or stalls.</item>
/// <item>If the misfit is still above 1, a new attempt starts from other weights. The best attempt is kept.</item>
/// </list>
/// The misfit is the largest ratio of an equation's root mean square error to its limit in the certificate, at test
/// points that training does not see. So a misfit below 1 should certify. A false branch of solutions shows as a stall,
/// since the conditions that rule it out are among the equations.
/// </summary>
internal sealed class PinnSolver : ISolver
{
    /// <summary>Stands in the log for an error that is not a number, which calls for a restart, not a stop.</summary>
    public const double Failure = 1e30;

    /// <summary>With a misfit below this, a solution is near enough to an equilibrium to go on from.</summary>
    public const double UsableMisfit = 5;

    /// <summary>With a misfit below this, the equilibrium is found, and only the fit is too rough.</summary>
    public const double NearMiss = 2;

    // An attempt has stalled if the last few iterations have divided its misfit by less than some gain. One whose
    // misfit is still rough must gain more.
    private const int Patience = 4;
    private const double RoughMisfit = 3, LeastGain = 1.15, LeastGainWhileRough = 1.5;

    private readonly PinnModel model;
    private readonly string[] free;
    private readonly SolverContext context;
    private readonly PinnMethod? paper;
    private readonly EstimationOptions? estimation;
    private IAdamStage adam;
    private Determinacy? determinacy;
    private Status status = new(Attempt: 0, Iteration: 0, Misfits: [], Best: null, double.MaxValue, Done: false);

    /// <param name="model">The model, at the parameters to start from.</param>
    /// <param name="context">The preset, the draws and the device.</param>
    /// <param name="free">The parameters that a continuation or an estimation will go on to vary.</param>
    /// <param name="paper">The method that serves a recipe of Adam alone, if not the solver's own.</param>
    /// <param name="estimation">The targets that such a method is to match.</param>
    public PinnSolver(
        PinnModel model, SolverContext context, string[] free, PinnMethod? paper = null,
        EstimationOptions? estimation = null)
    {
        this.model = context.Preset == Preset.Paper ? model.AsInThePaper : model;
        (this.context, this.free, this.paper, this.estimation) = (context, free, paper, estimation);
        PinnRecipe recipe = context.Edited(this.model.Recipe(context.Preset));
        if (this.model.Scalars.Count > 0 && recipe is { IsAdamOnly: false, SoftIterations: 0, HoldScalarsUntil: null })
        {
            // Untrained networks would draw the unknown numbers far from their guesses, so those wait an iteration.
            recipe = recipe with { SoftIterations = 1, HoldScalarsUntil = 1 };
        }
        Recipe = (HasRanges ? recipe.ForRanges() : recipe).With(context.Adjustments);
        if (Recipe is { IsAdamOnly: true, AdamIterations: 0 })
        {
            throw new InputException(
                "This recipe never trains on the exact equations. Set adam_iterations or exact_iterations above 0.");
        }
        if (HasRanges && model.Industry is not null)
        {
            throw new InputException(
                $"--range does not serve {model.Name}, whose distribution is a table for one set of parameters. "
                + "Use --estimate with --targets to estimate it while solving.");
        }
        (System, adam) = BuildAttempt();
    }

    public PinnRecipe Recipe { get; }

    /// <summary>A cap on the recipe's count of attempts.</summary>
    public int MostAttempts { get; init; } = int.MaxValue;

    /// <summary>The networks and equations of the present attempt.</summary>
    public PinnSystem System { get; private set; }

    public double Progress => status.Done ? 1 : status.Iteration / (Recipe.Iterations + 1.0);

    /// <summary>The least misfit of the exact equations, in any attempt so far.</summary>
    public double Misfit => status.BestMisfit;

    /// <summary>Whether the weights and the free parameters are trained together, under one loss.</summary>
    public bool TrainsParameters => paper is not null && estimation is not null && Recipe.IsAdamOnly;

    private bool HasRanges => context.Box.Count > 0;

    public void Begin()
    {
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        int sinceAdam = status.Iteration - Recipe.AdamIterations;
        System.Inputs.Homotopy = Recipe.HomotopyAt(status.Iteration);
        bool isExact = System.Inputs.Homotopy == 0;
        if (!Recipe.IsAdamOnly && sinceAdam <= Recipe.SoftIterations) System.BalanceTerms();

        if (sinceAdam > Recipe.SoftIterations && sinceAdam <= Recipe.SoftIterations + Patience) System.RaisePenalties();

        double adamLoss = 0;
        if (sinceAdam < 0 || Recipe.IsAdamOnly) adamLoss = adam.Iterate(status.Iteration);
        else System.Improve(Recipe.Steps);

        (double misfit, (string, double)[] errors) = Assess();
        status = status with { Iteration = status.Iteration + 1, Misfits = isExact ? [.. status.Misfits, misfit] : [] };
        if (isExact && (misfit <= status.BestMisfit || Recipe.IsAdamOnly))
            status = status with { Best = System.Snapshot, BestMisfit = misfit };

        (string, double) headline = Recipe.IsAdamOnly ? ("loss", adamLoss) : ("misfit", misfit);
        (string, double)[] log = [headline, .. errors, ("attempt", status.Attempt + 1)];

        // The misfit says nothing of the targets that a joint loss has yet to match.
        bool isAtGoal = isExact && misfit < Recipe.Goal && !TrainsParameters;
        if (status.Iteration == Recipe.Iterations || HasStalled() || isAtGoal) EndAttempt();
        return log;
    }

    /// <summary>Updates an industry's firms, and then measures the misfit and each equation's error.</summary>
    public (double Misfit, (string Term, double Value)[] Errors) Assess()
    {
        System.CountFirms();
        double allowance = HasRanges ? ParameterBox.Allowance : 1;
        double misfit = System.LacksFirms ? Failure : (System.Inputs.Firms?.Gap ?? 0) / FirmTable.GapLimit;
        List<(string, double)> errors = [];
        foreach ((Restriction equation, double measured) in System.TestErrors())
        {
            double error = measured < Failure ? measured : Failure;
            errors.Add((equation.Name, error));

            // An equation without a limit only aids training, and has no ratio.
            if (error / equation.Limit / allowance is double ratio && ratio > misfit) misfit = ratio;
        }
        return (misfit, [.. errors]);
    }

    /// <summary>
    /// The corrector of a continuation: solves again at nearby parameters, from the present weights. Returns whether
    /// that succeeded.
    /// </summary>
    /// <param name="parameters">The new values of the free parameters.</param>
    /// <param name="closely">False if they are only on the way to others, so that a rough solution will do.</param>
    public bool Follow(double[] parameters, bool closely)
    {
        // It gives up early if the misfit is far off and an iteration has hardly cut it.
        const double CloseMisfit = 0.3, FarMisfit = 10, LeastGainWhileFar = 1.2;

        System.Inputs.Parameters = parameters;
        double goal = closely ? Math.Max(Recipe.Goal, CloseMisfit) : RoughMisfit;
        double misfit = double.MaxValue;
        for (int iteration = 0; iteration < 2 * Patience; iteration++)
        {
            double earlier = misfit;
            System.Improve(Recipe.Steps);
            misfit = Assess().Misfit;
            if (iteration > 0 && misfit < goal) return true;
            if (misfit > FarMisfit && misfit > earlier / LeastGainWhileFar) return false;
        }
        return misfit < UsableMisfit;
    }

    /// <summary>Goes back to an earlier solution, but not to its points, on which a step would fail again.</summary>
    public void Revert(PinnSnapshot earlier) => System.Snapshot = earlier with { Round = System.Round };

    /// <summary>Iterates until the misfit is down to a goal. Keeps the best iterate, and returns its misfit.</summary>
    public double Polish(double goal, int iterations)
    {
        double least = Assess().Misfit;
        PinnSnapshot best = System.Snapshot;
        for (int iteration = 0; iteration < iterations && least > goal; iteration++)
        {
            System.Improve(Recipe.Steps);
            double misfit = Assess().Misfit;
            if (misfit < least) (least, best) = (misfit, System.Snapshot);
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

    public Solution Export() => Export(checks: []);

    public Solution Sketch() => SolutionWith(checks: []);

    /// <summary>The solution at the system's present parameters, with further checks on its results.</summary>
    public Solution Export(IEnumerable<ResultCheck> checks)
    {
        determinacy = new(System, context);
        return SolutionWith([.. checks, _ => determinacy.Check]);
    }

    public Review Review(Bundle bundle, Certificate certificate)
    {
        Check? equation = certificate.Failed(name => name != Determinacy.Name);
        if (equation is null) return determinacy!.Review();
        if (context.Adjustments.Extensions.Length > 0) return new(determinacy!.Review().Diagnosis);
        if (certificate.Checks.Any(check => check is { Name: PinnExpressions.InRange, Value: > 0 }))
        {
            return new(
                "The solver keeps taking a free boundary "
                + $"({string.Join(" or ", model.Scalars.Select(x => x.Name))}) out of its state's range. Widen that "
                + "range if the boundary can lie there. Otherwise give a nearer Guess, or add the inequality that "
                + "rules the far one out.");
        }

        // More of the same does not turn a false branch into a true one.
        const string Otherwise = "or add the condition that selects the solution, as an equation.";
        if (equation.Ratio < 2 * UsableMisfit || Recipe.IsAdamOnly)
            return Training.Review.OfRoughFit(certificate, context, $"Or give a nearer Guess, {Otherwise}");
        return new(
            $"No equilibrium was found in {Recipe.Attempts} attempts, so there may be none at these parameters. "
            + $"The furthest off is {equation.Name} ({equation.Description}). If there is one, give a nearer Guess, "
            + $"{Otherwise}");
    }

    public void Dispose()
    {
        adam.Dispose();
        System.Dispose();
    }

    private Solution SolutionWith(IEnumerable<ResultCheck> checks)
    {
        if (model.Industry is { IsNeural: true })
            checks = checks.Append(_ => NeuralDensity.Check(System.Inputs.Firms!));
        PinnModel solved = model.Varying(free.Zip(System.Inputs.Parameters, (name, value) => (name, (Tensor)value)));
        return new PinnExport(solved, System, context).Solution(checks);
    }

    // Each attempt has draws of its own, and so other weights and other points.
    private (PinnSystem, IAdamStage) BuildAttempt()
    {
        int number = status.Attempt + Recipe.Attempts * context.Adjustments.Attempt;
        PinnSystem system = new(model, free, Recipe, context.Key[number], context);
        bool isPapers = paper is not null && Recipe.IsAdamOnly;
        return (system, isPapers ? paper!(system, Recipe, context, estimation) : new AdamByTerm(system, Recipe));
    }

    private void Rebuild()
    {
        Dispose();
        (System, adam) = BuildAttempt();
    }

    private bool HasStalled()
    {
        if (Recipe.IsAdamOnly || status.Misfits.Length <= Patience) return false;
        double misfit = status.Misfits[^1];
        double gain = status.Misfits[^(Patience + 1)] / misfit;
        return gain < (misfit > RoughMisfit ? LeastGainWhileRough : LeastGain);
    }

    private void EndAttempt()
    {
        bool hasAttemptsLeft = status.Attempt + 1 < Math.Min(Recipe.Attempts, MostAttempts);

        // After two near misses, the trainer's wider networks are a better remedy than other first weights.
        bool needsMoreWeights = status.Attempt > 0 && Misfit < NearMiss && !context.HasOwnBudget && free.Length == 0;
        if (Misfit > 1 && hasAttemptsLeft && !needsMoreWeights)
        {
            status = status with { Attempt = status.Attempt + 1, Iteration = 0, Misfits = [] };
            Rebuild();
        }
        else
        {
            System.Snapshot = status.Best!;
            status = status with { Done = true };
        }
    }

    /// <summary>Where the solver stands. Checkpoints hold it under these names.</summary>
    /// <param name="Attempt">The present attempt, from 0.</param>
    /// <param name="Iteration">The iterations that it has done.</param>
    /// <param name="Misfits">The misfit after each of those that were on the exact equations.</param>
    /// <param name="Best">The iterate with the least misfit, in any attempt.</param>
    /// <param name="BestMisfit">That misfit.</param>
    /// <param name="Done">Whether the last attempt has ended.</param>
    private sealed record Status(
        int Attempt, int Iteration, double[] Misfits, PinnSnapshot? Best, double BestMisfit, bool Done);
}
