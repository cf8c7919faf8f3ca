using System.Diagnostics;
using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Where the bundle went, and what it measured.</summary>
internal sealed record TrainingResult(string Folder, Manifest Manifest, Certificate Certificate, string? Diagnosis);

/// <summary>Takes any model from its parameters to a bundle on disk.</summary>
internal static class Trainer
{
    private const double SecondsBetweenCheckpoints = 2;

    public static TrainingResult Train(Model model, TrainingOptions options, CancellationToken cancellation = default)
    {
        if (options.Threads < 1) throw new InputException($"--threads must be 1 or more, not {options.Threads}.");
        ParameterBox box = ParameterBox.Parse(model, options.Ranges);
        if (box.Count > 0 && (options.Estimation is not null || options.Preset == Preset.Paper))
        {
            throw new InputException(
                "--range goes with neither --estimate nor --preset paper. "
                + "Train with it alone, then run `ergodic estimate`.");
        }
        model = box.At(model, box.Ranges.Select(range => range.Usual));
        if (options.Estimation is null) box.Validate(model);
        SolverContext context = new(
            options.Preset, new(options.Seed, Purpose.Training),
            BackendChoice.Resolve(options.Device, options.Backend, options.Notify),
            options.Threads ?? Environment.ProcessorCount)
        { Notify = options.Notify, Box = box };
        Provenance provenance = new(
            model.Name, model.Description, model.Values(), options.Seed, options.Preset.ToString().ToLowerInvariant());
        torch.set_num_threads(1);
        using var scope = torch.NewDisposeScope();
        using ISolver solver = Mistakes.InModel(model, () => options.Estimation is null
            ? box.Across(model).CreateSolver(context)
            : new JointEstimator(model, options.Estimation, context));
        using OutputFolder folder = OutputFolder.Claim(options.Folder, BundleFiles.Layout);
        Checkpoint checkpoint = new(folder, provenance, options.Estimation?.ToString() ?? "nothing", box);
        checkpoint.RefuseOthersFile();

        TrainingLog log = Mistakes.InModel(model, () => Start(solver, checkpoint, options));
        Iterate(solver, log, checkpoint, options, cancellation);
        Solution solution = box.Extend(Mistakes.InModel(model, solver.Export));
        SealedBundle bundle = BundleWriter.Seal(solution, provenance, log.ToParquet(model.Name));
        string destination = Publish(bundle, folder);
        checkpoint.Delete();
        return new(destination, bundle.Manifest, bundle.Certificate, solution.Diagnosis);
    }

    private static TrainingLog Start(ISolver solver, Checkpoint checkpoint, TrainingOptions options)
    {
        TrainingLog log = new();
        if (options.Resume && checkpoint.Exists)
        {
            checkpoint.Restore(log, solver);
            options.Notify?.Invoke($"Resuming after iteration {log.Iterations}.");
            return log;
        }
        if (options.Resume)
        {
            options.Notify?.Invoke($"{options.Folder} holds no checkpoint, so training starts from the beginning.");
        }
        else if (checkpoint.Exists)
        {
            options.Notify?.Invoke(
                $"Starting afresh. {checkpoint.Path} will be replaced; --resume would continue from it.");
        }
        solver.Begin();
        return log;
    }

    private static void Iterate(
        ISolver solver, TrainingLog log, Checkpoint checkpoint, TrainingOptions options, CancellationToken cancellation)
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
                    $"Training diverged: {term} is {value} at iteration {log.Iterations + 1}. "
                    + "Try another --seed, or parameters nearer the defaults.");
            }
            log.Add(losses);
            options.Iterated?.Invoke(solver.Progress, losses);

            bool stopping = cancellation.IsCancellationRequested;
            if (stopping || solver.Progress >= 1 || sinceSaved.Elapsed.TotalSeconds >= SecondsBetweenCheckpoints)
            {
                checkpoint.Save(log, solver);
                sinceSaved.Restart();
            }
            if (!stopping) continue;
            options.Notify?.Invoke(
                $"Stopped after iteration {log.Iterations}. Run the same command with --resume to go on.");
            throw new OperationCanceledException(cancellation);
        }
    }

    /// <summary>
    /// Writes the bundle, and says where. One that failed is kept for inspection, but never in place of one that
    /// passed.
    /// </summary>
    public static string Publish(SealedBundle bundle, OutputFolder folder) =>
        BundlePublisher.Publish(bundle.Files, bundle.Certificate, folder);
}
