using System.Diagnostics;
using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Where the bundle went, and what it measured.</summary>
internal sealed record TrainingResult(string Folder, Manifest Manifest, Certificate Certificate, string? Diagnosis);

/// <summary>
/// Takes any model from its parameters to a bundle on disk: it solves, exports and certifies. If the certificate fails
/// and the solver's <see cref="Review"/> has a remedy, it tries again, for as long as that helps.
/// </summary>
internal sealed class Trainer
{
    private const double SecondsBetweenCheckpoints = 2, MostBudget = 1e4;
    private const int MostAttempts = 4;

    // More of the same is tried only if the last attempt divided the misfit by this.
    private const double LeastGain = 1.25;

    private readonly Model model;
    private readonly TrainingOptions options;
    private readonly Provenance provenance;
    private readonly CancellationToken cancellation;
    private readonly TrainingLog log = new();
    private SolverContext context;

    private Trainer(Model given, TrainingOptions options, CancellationToken cancellation)
    {
        ParameterBox box = Check(given, options);
        (this.options, this.cancellation) = (options, cancellation);
        model = box.At(given, box.Ranges.Select(range => range.Usual));
        Backend backend = BackendChoice.Resolve(options.Device, options.Backend, options.Notify);
        RandomKey key = new(options.Seed, Purpose.Training);
        context = new(options.Preset, key, backend, options.Threads ?? Environment.ProcessorCount)
        {
            Notify = options.Notify,
            Box = box,
            Adjustments = new() { Budget = options.Budget ?? 1 },
            RecipeFile = options.Recipe,
            HasOwnBudget = options.Budget is not null || options.Recipe is not null || options.Preset != Preset.Default,
        };
        string preset = options.Preset.ToString().ToLowerInvariant();
        provenance = new(model.Name, model.Description, model.Values(), options.Seed, preset);
    }

    private int Attempt => context.Adjustments.Attempt;

    public static TrainingResult Train(
        Model model, TrainingOptions options, CancellationToken cancellation = default) =>
        new Trainer(model, options, cancellation).Run();

    /// <summary>Refuses bad options and parameters, without loading Torch. Returns the ranges.</summary>
    public static ParameterBox Check(Model model, TrainingOptions options)
    {
        if (options.Threads < 1) throw new InputException($"--threads must be 1 or more, not {options.Threads}.");
        if (options.Budget is not (null or (> 0 and <= MostBudget)))
            throw new InputException($"--budget must be above 0 and at most {MostBudget}, not {options.Budget}.");
        ParameterBox box = ParameterBox.Parse(model, options.Ranges);
        if (box.Count > 0 && (options.Estimation is not null || options.Preset == Preset.Paper))
        {
            throw new InputException(
                "--range goes with neither --estimate nor --preset paper. "
                + "Train with it alone, then run `ergodic estimate`.");
        }
        if (options.Estimation is null) box.Validate(box.At(model, box.Ranges.Select(range => range.Usual)));
        return box;
    }

    /// <summary>
    /// Writes the bundle, and says where. One that failed is kept for inspection, but never in place of one that
    /// passed.
    /// </summary>
    public static string Publish(SealedBundle bundle, OutputFolder folder) =>
        BundlePublisher.Publish(bundle.Files, bundle.Certificate, folder);

    private TrainingResult Run()
    {
        torch.set_num_threads(1);
        using var scope = torch.NewDisposeScope();

        // A mistake in the model is found before its folder is touched.
        ISolver solver = NewSolver();
        try
        {
            using OutputFolder folder = OutputFolder.Claim(options.Folder, BundleFiles.Layout);
            Checkpoint checkpoint = new(folder, provenance, options, context.Box);
            checkpoint.RefuseOthersFile();
            if (options.Resume && checkpoint.Exists)
            {
                Adjustments? saved = checkpoint.SavedAdjustments(model);
                if (saved is { Attempt: > 0 } or { IsPaperOfFormat1: true }) solver = Replace(solver, saved);
                InModel(() => checkpoint.Restore(log, solver));
                options.Notify?.Invoke($"Resuming after iteration {log.Iterations}.");
            }
            else
            {
                TellOfFreshStart(checkpoint);
                InModel(solver.Begin);
            }
            InModel(() => BundleWriter.CheckNames(context.Box.Extend(solver.Sketch()), provenance));

            while (true)
            {
                try
                {
                    Iterate(solver, checkpoint);
                }
                catch (AbandonedAttempt abandoned)
                {
                    Remedy remedy = abandoned.Remedy;
                    TryAgain(abandoned.Message, remedy, remedy.Adjustments with { Attempt = Attempt + 1 });
                    continue;
                }

                (SealedBundle bundle, Review? review) = Certify(solver);
                if (NextAttempt(bundle.Certificate, review?.Remedy) is not { } next)
                {
                    string destination = Publish(bundle, folder);
                    checkpoint.Delete();
                    return new(destination, bundle.Manifest, bundle.Certificate, review?.Diagnosis);
                }
                TryAgain(bundle.Certificate.Failures, review!.Remedy!, next);
            }
        }
        finally
        {
            solver.Dispose();
        }

        void TryAgain(string cause, Remedy remedy, Adjustments adjustments)
        {
            options.Notify?.Invoke($"{cause}. Training again {remedy.Description}.");
            solver = Replace(solver, adjustments);
            InModel(solver.Begin);
        }
    }

    private void InModel(Action step) => Mistakes.InModel(model, () =>
    {
        step();
        return true;
    });

    private ISolver NewSolver() => Mistakes.InModel(model, () => options.Estimation is null
        ? context.Box.Across(model).CreateSolver(context)
        : model.CreateEstimator(options.Estimation, context));

    private ISolver Replace(ISolver solver, Adjustments adjustments)
    {
        context = context with { Adjustments = adjustments };
        ISolver next = NewSolver();
        next.Inherit(solver);
        solver.Dispose();
        return next;
    }

    private void TellOfFreshStart(Checkpoint checkpoint)
    {
        if (options.Resume)
        {
            options.Notify?.Invoke($"{options.Folder} holds no checkpoint, so training starts from the beginning.");
        }
        else if (checkpoint.Exists)
        {
            options.Notify?.Invoke(
                $"Starting afresh. {checkpoint.Path} will be replaced; --resume would continue from it.");
        }
    }

    private void Iterate(ISolver solver, Checkpoint checkpoint)
    {
        cancellation.ThrowIfCancellationRequested();
        var sinceSaved = Stopwatch.StartNew();
        while (solver.Progress < 1)
        {
            IReadOnlyList<(string Term, double Value)> losses = solver.Iterate();
            if (losses.FirstOrDefault(loss => !double.IsFinite(loss.Value)) is (string term, double value))
            {
                checkpoint.Delete();
                throw new SolutionException(
                    $"Training diverged: {term} is {value} at iteration {log.Iterations + 1}. Look for a logarithm, "
                    + "root, power or division that an unknown can take out of bounds, and guard it with Max. "
                    + "Or try a guess nearer the solution.");
            }
            log.Add(losses);
            options.Iterated?.Invoke(solver.Progress, losses);

            bool stopping = cancellation.IsCancellationRequested;
            if (stopping || solver.Progress >= 1 || sinceSaved.Elapsed.TotalSeconds >= SecondsBetweenCheckpoints)
            {
                checkpoint.Save(log, solver, context.Adjustments);
                sinceSaved.Restart();
            }
            if (!stopping) continue;
            options.Notify?.Invoke(
                $"Stopped after iteration {log.Iterations}. Run the same command with --resume to go on.");
            throw new OperationCanceledException(cancellation);
        }
    }

    private (SealedBundle Bundle, Review? Review) Certify(ISolver solver)
    {
        Solution solution = context.Box.Extend(Mistakes.InModel(model, solver.Export));
        SealedBundle sealedBundle = BundleWriter.Seal(solution, provenance, log.ToParquet(model.Name));
        if (sealedBundle.Certificate.Certified) return (sealedBundle, null);
        using Bundle bundle = new(sealedBundle.Manifest, sealedBundle.Files);
        return (sealedBundle, solver.Review(bundle, sealedBundle.Certificate));
    }

    private Adjustments? NextAttempt(Certificate certificate, Remedy? remedy)
    {
        // A paper's method is there to be seen as it is.
        Adjustments last = context.Adjustments;
        if (remedy is null || options.Preset == Preset.Paper || Attempt + 1 >= MostAttempts) return null;

        double misfit = certificate.Worst.Ratio;
        if (!remedy.ChangesProblem && !(misfit < last.LeastMisfit / LeastGain)) return null;
        double leastMisfit = remedy.ChangesProblem ? double.MaxValue : misfit;
        return remedy.Adjustments with { Attempt = Attempt + 1, LeastMisfit = leastMisfit };
    }
}
