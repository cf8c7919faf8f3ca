using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="PinnModel"/>, falling back on natural-parameter continuation (Allgower and Georg 1990).
/// <list type="number">
/// <item>A <see cref="PinnSolver"/> tries the given parameters from a cold start. Usually that is all.</item>
/// <item>If it fails, a second one solves the model at its default parameters.</item>
/// <item>The parameters then move towards the given ones in steps. Each step is solved from the last one's weights. It
/// is followed by a longer step if that succeeds, and is undone and shortened if not.</item>
/// <item>At the given parameters the solution is polished. If the steps shrink to nothing before then, the diagnosis
/// says where the equilibrium was lost.</item>
/// </list>
/// </summary>
internal sealed class Continuation : ISolver
{
    // A stride is the length of a step, as a share of the whole way.
    private const double FirstStride = 0.15, ShortestStride = 0.01, LongestStride = 0.25;
    private const double StrideGrowth = 1.4, StrideCut = 3;

    private readonly PinnModel model, atDefaults;
    private readonly SolverContext context;
    private readonly string[] changed;
    private readonly PinnSolver cold;
    private PinnSolver? follower;
    private Status status = new(Reached: 0, FirstStride);

    public Continuation(PinnModel model, SolverContext context, PinnMethod? paper = null)
    {
        (this.model, this.context) = (model, context);
        cold = new(model, context, free: [], paper);

        // A model whose constructor takes arguments has no defaults to start from.
        var defaults = (model.GetType().GetConstructor([])?.Invoke(null) as Model ?? model).Values();
        changed = [.. model.Variable().Where(name => model.Values()[name].Value != defaults[name].Value)];
        atDefaults = model.Varying(changed.Select(name => (name, (Tensor)defaults[name].Value)));
    }

    public double Progress
    {
        get
        {
            if (follower is null) return cold.Progress;

            // Solving at the defaults and following from there count for just under a half each, since 1 means done.
            return HasArrived || status.Stride < ShortestStride ? 1 : (follower.Progress + status.Reached) / 2.01;
        }
    }

    private bool HasArrived => status.Reached == 1;

    private PinnSolver Exported => HasArrived ? follower! : cold;

    /// <summary>Checks that the residuals are numbers at the first weights.</summary>
    public void Begin()
    {
        foreach ((Restriction equation, double error) in cold.System.TestErrors())
            Mistakes.RequireFinite($"residual {equation.Name}", [error]);
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        if (follower is null) return IterateFromColdStart();
        return follower.Progress < 1 ? follower.Iterate() : Step(follower);
    }

    public void Save(CheckpointWriter checkpoint)
    {
        cold.Save(checkpoint);
        checkpoint.WriteRecord(follower is null ? null : status);
        follower?.Save(checkpoint);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        cold.Restore(checkpoint);
        if (checkpoint.ReadRecord<Status?>() is not { } saved) return;
        status = saved;
        follower = new(atDefaults, context, changed);
        follower.Restore(checkpoint);
    }

    public Solution Export() => Exported.Export();

    public Solution Sketch() => cold.Sketch();

    public Review Review(Bundle bundle, Certificate certificate)
    {
        if (follower is null || HasArrived) return Exported.Review(bundle, certificate);
        IEnumerable<string> last = changed.Zip(ParametersAt(status.Reached), (name, value) => $"{name} = {value:G4}");
        return new(
            "No equilibrium was found at these parameters. Followed from the defaults, it is lost beyond "
            + $"{string.Join(", ", last)}, so there may be none.");
    }

    public void Dispose()
    {
        cold.Dispose();
        follower?.Dispose();
    }

    private IReadOnlyList<(string Term, double Value)> IterateFromColdStart()
    {
        IReadOnlyList<(string, double)> log = cold.Iterate();
        bool hasFailed = cold.Progress >= 1 && cold.Misfit > PinnSolver.NearMiss;
        bool canFollow = !cold.Recipe.IsAdamOnly && changed.Length > 0 && context.Box.Count == 0
            && context.Adjustments.Attempt == 0;
        if (hasFailed && canFollow)
        {
            context.Notify?.Invoke(
                "No cold start found an equilibrium, so one will be followed from the default parameters.");
            follower = new(atDefaults, context, changed);
        }
        return log;
    }

    private (string Term, double Value)[] Step(PinnSolver solver)
    {
        double share = Math.Min(status.Reached + status.Stride, 1);
        PinnSnapshot before = solver.System.Snapshot;
        if (solver.Follow(ParametersAt(share), closely: false))
        {
            status = new(Reached: share, Stride: Math.Min(StrideGrowth * status.Stride, LongestStride));
        }
        else
        {
            solver.Revert(before);
            status = status with { Stride = (share - status.Reached) / StrideCut };
        }

        if (HasArrived) solver.Polish(solver.Recipe.Goal, solver.Recipe.ExactIterations);
        (double misfit, (string, double)[] errors) = solver.Assess();
        return [("misfit", misfit), .. errors, ("share_of_the_way", status.Reached)];
    }

    // The changed parameters at some share of the way. Those that keep their sign move geometrically.
    private double[] ParametersAt(double share)
    {
        double Between(double from, double to)
        {
            if (share == 1) return to;
            return from * to > 0 ? from * Math.Pow(to / from, share) : from + (to - from) * share;
        }
        return [.. changed.Select(name => Between(atDefaults.Values()[name].Value, model.Values()[name].Value))];
    }

    /// <summary>Where the continuation stands. Checkpoints hold it under these names.</summary>
    /// <param name="Reached">The share of the way, from the defaults to the given parameters, that is solved.</param>
    /// <param name="Stride">The further share that the next step will try.</param>
    private sealed record Status(double Reached, double Stride);
}
