using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// Solves and estimates a <see cref="PinnModel"/> at once (Fan et al. 2025, section 2.3), from one start or several. A start
/// without an equilibrium is recorded, and another takes its place. Each of the starts asked for has a slot with draws and spares
/// of its own, so that a shard of the slots tries just what one process would.
/// </summary>
internal sealed class JointEstimator : ISolver
{
    private const int SpareStarts = 8;

    private readonly PinnModel model;
    private readonly EstimationOptions options;
    private readonly SolverContext context;
    private readonly ParameterSpace space;
    private readonly MomentMatch match;
    private readonly (long First, long End) slots;
    private PinnSolver solver;
    private Status status = new([], [], Descent.First, null, Done: false);

    public JointEstimator(Model model, EstimationOptions options, SolverContext context)
    {
        (this.options, this.context) = (options, context);
        this.model = model as PinnModel ?? throw new InputException(
            $"--estimate is for models of the PINN family, and {model.Name} is not one. Use --range, then `ergodic estimate`.");
        if (options.Starts < 1) throw new InputException($"--starts must be 1 or more, not {options.Starts}.");
        if (context.Preset == Preset.Paper) throw new InputException("--estimate needs --preset default or quick.");
        space = new(this.model, options.Parameters);
        slots = options.Shard.Share(options.Starts);
        status = status with { Slot = (int)slots.First };
        if (space.At(space.First, out string refusal) is null && status.Slot == 0)
            Record(Failed([.. space.First.Select(_ => 0.5)], "refused"));
        status = status with
        {
            Start = NextStart() ?? throw new InputException($"{refusal} No start nearby has an equilibrium either."),
        };
        solver = NewSolver();
        match = new(options, solver.System.ResultNames);
    }

    public double Progress => status.Done ? 1
        : (status.Slot - slots.First + (solver.Progress + status.Descent.Rounds / (status.Descent.Rounds + 3.0)) / 2.01)
            / (slots.End - slots.First);

    private int Solved => status.Trials.Count(trial => trial is { Estimate: not null, Retry: null });

    public void Begin()
    {
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        bool solving = solver.Progress < 1;
        if (!solving) status = status with { Descent = ParameterStep.Take(solver, space, match, status.Descent) };
        IReadOnlyList<(string, double)> errors = solving ? solver.Iterate() : solver.Assess().Errors;
        double gap = match.Gaps(solver.System.Results()).InfinityNorm();
        (string, double)[] log =
        [
            ("targets", gap < PinnSolver.Failure ? gap : PinnSolver.Failure), .. errors,
            (TrialRecord.NumberColumn, status.Trials.Length + 1), .. space.Names.Zip(solver.System.Parameters),
        ];
        if (status.Descent.Ended) EndTrial(Concluded());
        else if (solving && solver.Progress >= 1 && !(solver.Misfit < 5)) EndTrial(Failed(status.Start, "no equilibrium found"));
        return log;
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.WriteRecord(status);
        solver.Save(checkpoint);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        status = checkpoint.ReadRecord<Status>();
        Replace();
        solver.Restore(checkpoint);
    }

    public Solution Export()
    {
        TrialRecord[] trials = [.. status.Trials.Select(Row)];
        options.Concluded?.Invoke(trials);
        Outcome best = status.Trials.MinBy(trial => Row(trial).Rank)!;
        if (status.Best is null)
        {
            throw new SolutionException($"No equilibrium was found at any of {status.Trials.Length} starts near "
                + $"{space.Describe(space.First)}. Give other starting values with --set.");
        }
        status = status with { Start = best.Start, Retry = best.Retry };
        Replace();
        solver.System.Snapshot = status.Best;
        string where = $"{space.Describe(best.Estimate!)}, where {match.Describe(solver.System.Results())}";
        ResultCheck identified = _ =>
            new("identified", best.Descent.Unidentified.Length, 0, "parameters that the moments do not decide");
        ResultCheck settled = _ => new("settled", best.Descent.Settled ? 0 : 1, 0, "1 if the estimation did not converge");
        return solver.Export([match.Check, identified, settled]) with
        {
            Estimates = space.Names.Zip(best.Estimate!).ToDictionary(),
            Files = new Dictionary<string, byte[]>
            {
                [BundleFiles.Trials] = TrialRecord.ToParquet(model.Name, space.Names, trials),
            },
            Diagnosis = best.Gap > match.Limit
                ? $"No parameters were found that attain the targets. The nearest are {where}. "
                    + "Check the targets, or try --starts."
                : best.Descent.Unidentified is [_, ..] loose
                    ? $"The targets do not identify {string.Join(" and ", loose)}: other values fit as well. "
                        + "Choose other moments."
                    : best.Descent.Settled ? null : $"The estimation did not converge. It stopped at {where}. Try --starts.",
        };
    }

    public void Dispose() => solver.Dispose();

    private double[] Values(double[] start) => space.Around(start, model.Recipe(context.Preset).StartSpread);

    // Several cold attempts at a start that may have no equilibrium would cost more than another start does.
    private PinnSolver NewSolver() =>
        new(space.At(status.Retry ?? Values(status.Start), out _)!, context, space.Names) { MostAttempts = 2 };

    private void Replace()
    {
        solver.Dispose();
        solver = NewSolver();
    }

    // As in the paper, the first half of a Bayesian search is random.
    private double[]? NextStart()
    {
        if (status is { Slot: 0, Failures: 0 }) return [.. space.First.Select(_ => 0.5)];
        bool learns = options.Search == Search.Bayes && 2 * Solved >= options.Starts;
        (double[], double)[] scores = [.. status.Trials.Where(x => learns && x.Retry is null)
            .Select(x => (x.Start, Math.Log(Math.Clamp(x.Gap / match.Limit, 1e-4, 1e3))))];
        RandomKey key = context.Key[-1][status.Slot + status.Failures * options.Starts];
        return StartSearch.Proposals(space.Names.Length, scores, key)
            .FirstOrDefault(start => space.At(Values(start), out _) is not null);
    }

    private Outcome Concluded()
    {
        double misfit = solver.Polish(goal: 0.7, iterations: 8), gap = match.Gaps(solver.System.Results()).InfinityNorm();
        string verdict = !(misfit <= 1) ? "inexact" : !(gap <= match.Limit) ? "targets missed"
            : status.Descent.Unidentified.Length > 0 ? "not identified"
            : status.Descent.Settled ? TrialRecord.Converged : "not converged";
        return new(
            status.Start, solver.System.Parameters, double.IsNaN(gap) ? double.PositiveInfinity : gap, verdict, status.Descent);
    }

    private static Outcome Failed(double[] start, string why) => new(start, null, double.PositiveInfinity, why, Descent.First);

    private void Record(Outcome outcome)
    {
        // Networks that have been led far can lose their suppleness. So fresh ones go on, once, from where a descent got stuck.
        bool stuck = status.Retry is null && outcome is { Estimate: not null, Descent: { Settled: false, Unidentified: [] } };
        bool spare = status.Retry is null && outcome.Estimate is null && status.Failures * options.Starts < SpareStarts;
        outcome = outcome with { Retry = status.Retry };
        status = status with { Trials = [.. status.Trials, outcome], Descent = Descent.First, Retry = null };
        status = stuck ? status with { Retry = outcome.Estimate }
            : spare ? status with { Failures = status.Failures + 1 }
            : status with { Slot = status.Slot + 1, Failures = 0 };
        context.Notify?.Invoke($"Trial {status.Trials.Length}, from {space.Describe(outcome.Retry ?? Values(outcome.Start))}: "
            + (outcome.Estimate is null
                ? "no equilibrium at this start."
                : $"{outcome.Verdict} at {space.Describe(outcome.Estimate)}."));
    }

    private void EndTrial(Outcome outcome)
    {
        Record(outcome);
        Outcome? best = status.Trials.MinBy(trial => Row(trial).Rank);
        if (outcome.Estimate is not null && ReferenceEquals(best, status.Trials[^1]))
            status = status with { Best = solver.System.Snapshot };
        double[]? next = status.Retry is not null ? status.Start : status.Slot < slots.End ? NextStart() : null;
        status = status with { Start = next ?? status.Start, Done = next is null };
        if (next is not null) Replace();
    }

    private TrialRecord Row(Outcome trial) => new(trial.Retry ?? Values(trial.Start), trial.Gap, trial.Verdict, trial.Estimate);

    // Starts are points of the unit cube, whose centre is the user's own. A retry starts from the parameters that it gives.
    private sealed record Status(
        Outcome[] Trials, double[] Start, Descent Descent, PinnSnapshot? Best, bool Done, int Slot = 0, int Failures = 0,
        double[]? Retry = null);

    private sealed record Outcome(
        double[] Start, double[]? Estimate, double Gap, string Verdict, Descent Descent, double[]? Retry = null);
}
