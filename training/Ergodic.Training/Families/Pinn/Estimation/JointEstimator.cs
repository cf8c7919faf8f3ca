using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="PinnModel"/> and estimates its parameters by matching moments, in one run. The problem is that
/// of Fan et al. (2025, section 2.3), and the method is Gauss-Newton in a trust region (Nocedal and Wright 2006,
/// chapter 10). The work from one start is called a trial.
/// <list type="number">
/// <item>A <see cref="PinnSolver"/> solves the model at the start. If it finds no equilibrium, a spare start takes that
/// one's place.</item>
/// <item>Each <see cref="ParameterStep"/> differentiates the moments by the parameters, moves those towards the
/// targets, and solves again from the present weights.</item>
/// <item>Once the steps end, the solution is polished. If they got stuck, fresh networks retry once from there.</item>
/// <item>The next start is random, or chosen by <see cref="StartSearch"/>. After the last, the best trial is
/// exported.</item>
/// </list>
/// With the paper's own method, the solver of the first step trains the parameters too, and the next two fall away.
/// Each of the starts asked for has a slot with draws and spares of its own, so that a shard of the slots tries just
/// what one process would.
/// </summary>
internal sealed class JointEstimator : ISolver
{
    // Further cold attempts at a start that may have no equilibrium would cost more than another start does.
    private const int AttemptsPerStart = 2;

    // This misfit leaves a margin, since the certificate draws other points.
    private const double PolishGoal = 0.7;

    private readonly PinnModel model;
    private readonly EstimationOptions options;
    private readonly SolverContext context;
    private readonly ParameterSpace space;
    private readonly MomentMatch match;
    private readonly (long First, long End) slots;
    private readonly PinnMethod? paper;
    private PinnSolver solver;
    private EstimationStatus status;

    public JointEstimator(Model model, EstimationOptions options, SolverContext context, PinnMethod? paper = null)
    {
        (this.options, this.context, this.paper) = (options, context, paper);
        this.model = model as PinnModel ?? throw new InputException(
            $"--estimate is for models of the PINN family, and {model.Name} is not one. "
            + "Use --range, then `ergodic estimate`.");
        if (options.Starts < 1) throw new InputException($"--starts must be 1 or more, not {options.Starts}.");

        space = new(this.model, options.Parameters);
        slots = options.Shard.Share(options.Starts);
        status = new(Trials: [], Start: [], Descent.First, Best: null, Done: false, Slot: (int)slots.First);
        if (Starting(space.First, out string refusal) is null && status.Slot == 0)
            Record(TrialOutcome.Failed(space.Centre, "refused"));

        double[] start = NextStart()
            ?? throw new InputException($"{refusal} No start nearby has an equilibrium either.");
        status = status with { Start = start };
        solver = NewSolver();
        match = new(options, solver.System.ResultNames);
    }

    public double Progress
    {
        get
        {
            if (status.Done) return 1;


            // The count of steps is not known ahead, so three stand for half of them. Solving and stepping count for
            // just under half a trial each, since 1 means done.
            double ofSteps = status.Descent.Rounds / (status.Descent.Rounds + 3.0);
            double ofTrial = solver.TrainsParameters ? solver.Progress : (solver.Progress + ofSteps) / 2.01;
            return (status.Slot - slots.First + ofTrial) / (slots.End - slots.First);
        }
    }

    private TrialOutcome BestTrial => status.Trials.MinBy(trial => Row(trial).Rank)!;

    public void Begin()
    {
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        bool isSolvingAtStart = solver.Progress < 1;
        if (!isSolvingAtStart)
            status = status with { Descent = ParameterStep.Take(solver, space, match, status.Descent) };
        IReadOnlyList<(string, double)> errors = isSolvingAtStart ? solver.Iterate() : solver.Assess().Errors;

        double gap = LargestGap();
        (string, double)[] log =
        [
            ("targets", gap < PinnSolver.Failure ? gap : PinnSolver.Failure),
            .. errors,
            (TrialRecord.NumberColumn, status.Trials.Length + 1),
            .. space.Names.Zip(solver.System.Inputs.Parameters),
        ];

        bool hasStartFailed = isSolvingAtStart && solver.Progress >= 1 && !(solver.Misfit < PinnSolver.UsableMisfit);
        if (solver is { TrainsParameters: true, Progress: >= 1 }) EndTrial(ConcludeJointTraining());
        else if (status.Descent.Ended) EndTrial(Conclude(solver.Polish(PolishGoal, iterations: 8)));
        else if (hasStartFailed) EndTrial(TrialOutcome.Failed(status.Start, "no equilibrium found"));
        return log;
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.WriteRecord(status);
        solver.Save(checkpoint);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        status = checkpoint.ReadRecord<EstimationStatus>();
        ReplaceSolver();
        solver.Restore(checkpoint);
    }

    public Solution Export()
    {
        TrialRecord[] trials = [.. status.Trials.Select(Row)];
        options.Concluded?.Invoke(trials);
        if (status.Best is null)
        {
            throw new SolutionException(
                $"No equilibrium was found at any of {status.Trials.Length} starts near {space.Describe(space.First)}. "
                + "Give other starting values with --set.");
        }

        // The unknown numbers are multiples of the guesses at a trial's start, so the solver is rebuilt from there.
        TrialOutcome best = BestTrial;
        status = status with { Start = best.Start, Retry = best.Retry };
        ReplaceSolver();
        solver.System.Snapshot = status.Best;
        string? diagnosis = Diagnosis(best);

        ResultCheck identified = _ =>
            new("identified", best.Descent.Unidentified.Length, 0, "parameters that the moments do not decide");
        ResultCheck settled = _ =>
            new("settled", best.Descent.Settled ? 0 : 1, 0, "1 if the estimation did not converge");
        return solver.Export([match.Check, identified, settled]) with
        {
            Estimates = space.Names.Zip(best.Estimate!).ToDictionary(),
            Files = new Dictionary<string, byte[]>
            {
                [BundleFiles.Trials] = TrialRecord.ToParquet(model.Name, space.Names, trials),
            },
            Diagnosis = diagnosis,
        };
    }

    public Solution Sketch() => solver.Sketch();

    public Review Review(Bundle bundle, Certificate certificate)
    {
        if (Diagnosis(BestTrial) is { } diagnosis) return new(diagnosis);
        return certificate.Failed(name => name != Determinacy.Name) is null
            ? solver.Review(bundle, certificate)
            : new(Training.Review.OfRoughFit(certificate, context, "Or start elsewhere, with --set.").Diagnosis);
    }

    // A recipe file can give the paper preset our own steps, and the estimation then goes as by default.
    private bool TrainsParameters =>
        paper is not null && context.Edited(model.AsInThePaper.Recipe(context.Preset)).IsAdamOnly;

    public void Dispose() => solver.Dispose();

    private double LargestGap() => match.Gaps(solver.System.Results()).InfinityNorm();

    // The parameters that a point of the unit cube stands for.
    private double[] ParametersAt(double[] start) =>
        space.Around(start, context.Edited(model.Recipe(context.Preset)).StartSpread);

    private TrialRecord Row(TrialOutcome trial) =>
        new(trial.Retry ?? ParametersAt(trial.Start), trial.Gap, trial.Verdict, trial.Estimate);

    private PinnSolver NewSolver()
    {
        PinnModel atStart = Starting(status.Retry ?? ParametersAt(status.Start), out _)!;
        return new(atStart, context, free: space.Names, paper, options) { MostAttempts = AttemptsPerStart };
    }

    // The paper's method never solves the model at its start, which thus needs no equilibrium.
    private PinnModel? Starting(double[] parameters, out string refusal) =>
        space.At(parameters, out refusal, needsEquilibrium: !TrainsParameters);

    private void ReplaceSolver()
    {
        solver.Dispose();
        solver = NewSolver();
    }

    // The user's own values come first. The result is null if the model refuses every proposal.
    private double[]? NextStart()
    {
        if (status is { Slot: 0, Failures: 0 }) return space.Centre;

        // As in the paper, the first half of a Bayesian search is random.
        TrialOutcome[] tried = [.. status.Trials.Where(trial => trial.Retry is null)];
        int solved = tried.Count(trial => trial.Estimate is not null);
        bool learns = options.Search == Search.Bayes && 2 * solved >= options.Starts;
        (double[], double)[] scores = learns ? [.. tried.Select(trial => (trial.Start, Score(trial)))] : [];

        // A solver's attempts take the keys from 0 up, so -1 is free.
        RandomKey key = context.Key[-1][status.Slot + status.Failures * options.Starts];
        return StartSearch.Proposals(space.Names.Length, scores, key)
            .FirstOrDefault(start => space.Allows(ParametersAt(start)));
    }

    // The log of a trial's gap over the limit, bounded so that an exact fit or a failure still has a finite score.
    private double Score(TrialOutcome trial) => Math.Log(Math.Clamp(trial.Gap / match.Limit, 1e-4, 1e3));

    // Only a solution that is exact enough to certify can say whether the moments identify its parameters.
    private TrialOutcome ConcludeJointTraining()
    {
        if (!space.Allows(solver.System.Inputs.Parameters))
            return TrialOutcome.Failed(status.Start, "no equilibrium found");
        Descent descent = solver.Misfit <= 1 ? ParameterStep.Examine(solver, space, match) : Descent.First;
        status = status with { Descent = descent with { Ended = true } };
        return Conclude(solver.Misfit);
    }

    private TrialOutcome Conclude(double misfit)
    {
        double gap = LargestGap();
        if (double.IsNaN(gap)) gap = double.PositiveInfinity;
        return new(status.Start, solver.System.Inputs.Parameters, gap, Verdict(misfit, gap), status.Descent);
    }

    private string Verdict(double misfit, double gap)
    {
        if (!(misfit <= 1)) return "inexact";
        if (gap > match.Limit) return "targets missed";
        if (status.Descent.Unidentified.Length > 0) return "not identified";
        return status.Descent.Settled ? TrialRecord.Converged : "not converged";
    }

    private void Record(TrialOutcome outcome)
    {
        status = status.After(outcome, slots: options.Starts, mayRetry: !TrainsParameters);
        TrialRecord row = Row(status.Trials[^1]);
        string ending = row.Estimate is null
            ? "no equilibrium at this start."
            : $"{row.Verdict} at {space.Describe(row.Estimate)}.";
        context.Notify?.Invoke($"Trial {status.Trials.Length}, from {space.Describe(row.Start)}: {ending}");
    }

    private void EndTrial(TrialOutcome outcome)
    {
        Record(outcome);
        if (outcome.Estimate is not null && ReferenceEquals(BestTrial, status.Trials[^1]))
            status = status with { Best = solver.System.Snapshot };

        double[]? next = null;
        if (status.Retry is not null) next = status.Start;
        else if (status.Slot < slots.End) next = NextStart();
        status = status with { Start = next ?? status.Start, Done = next is null };
        if (next is not null) ReplaceSolver();
    }

    // What is wrong with the best trial, if anything. The solver must hold that trial's solution.
    private string? Diagnosis(TrialOutcome best)
    {
        string where = $"{space.Describe(best.Estimate!)}, where {match.Describe(solver.System.Results())}";
        if (best.Gap > match.Limit)
        {
            return $"No parameters were found that attain the targets. The nearest are {where}. "
                + "Check the targets, or try --starts.";
        }
        if (best.Descent.Unidentified is [_, ..] unidentified)
        {
            return $"The targets do not identify {string.Join(" and ", unidentified)}: other values fit as well. "
                + "Choose other moments.";
        }
        return best.Descent.Settled ? null : $"The estimation did not converge. It stopped at {where}. Try --starts.";
    }
}
