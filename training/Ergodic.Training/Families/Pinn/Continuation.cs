using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// Solves a <see cref="PinnModel"/> from a cold start if it can. Otherwise it solves the model at its default parameters, and
/// follows that equilibrium along the line to the given ones. Where the line runs out of equilibria, it can say so.
/// </summary>
internal sealed class Continuation : ISolver
{
    private const double ShortestStride = 0.01;

    private readonly PinnModel model, usual;
    private readonly SolverContext context;
    private readonly string[] changed;
    private readonly PinnSolver cold;
    private PinnSolver? follower;
    private Status status = new(Reached: 0, Stride: 0.15);

    public Continuation(PinnModel model, SolverContext context)
    {
        (this.model, this.context, cold) = (model, context, new(model, context, []));
        var defaults = ((Model)Activator.CreateInstance(model.GetType())!).Values();
        changed = [.. model.Variable().Where(name => model.Values()[name].Value != defaults[name].Value)];
        usual = model.Varying(changed.Select(name => (name, (Tensor)defaults[name].Value)));
    }

    public double Progress => follower is null ? cold.Progress : Ended ? 1 : (follower.Progress + status.Reached) / 2.01;

    private bool Ended => status.Reached == 1 || status.Stride < ShortestStride;

    public void Begin()
    {
        foreach ((Restriction equation, double size) in cold.System.Errors())
            Mistakes.RequireFinite($"residual {equation.Name}", [size]);
    }

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        if (follower is null)
        {
            IReadOnlyList<(string, double)> errors = cold.Iterate();
            if (cold.Progress < 1 || cold.Misfit <= 1 || cold.Recipe.IsPlain || changed.Length == 0 || context.Box.Count > 0)
                return errors;
            context.Notify?.Invoke("No cold start found an equilibrium, so one will be followed from the default parameters.");
            follower = new(usual, context, changed);
            return errors;
        }
        if (follower.Progress < 1) return follower.Iterate();

        double share = Math.Min(status.Reached + status.Stride, 1);
        PinnSnapshot before = follower.System.Snapshot;
        bool kept = follower.Follow(At(share), closely: false);
        if (!kept) follower.Return(before);
        status = kept ? new(share, Math.Min(1.4 * status.Stride, 0.25)) : status with { Stride = (share - status.Reached) / 3 };
        if (status.Reached == 1) follower.Polish(follower.Recipe.Goal, follower.Recipe.ExactIterations);
        (double misfit, (string, double)[] terms) = follower.Assess();
        return [("misfit", misfit), .. terms, ("share_of_the_way", status.Reached)];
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
        (status, follower) = (saved, new(usual, context, changed));
        follower.Restore(checkpoint);
    }

    public Solution Export() => follower is null ? cold.Export() : status.Reached == 1 ? follower.Export([]) : cold.Export() with
    {
        Diagnosis = "No equilibrium was found at these parameters. Followed from the defaults, it is lost beyond "
            + string.Join(", ", changed.Zip(At(status.Reached), (name, value) => $"{name} = {value:G4}"))
            + ", so there may be none.",
    };

    public void Dispose()
    {
        cold.Dispose();
        follower?.Dispose();
    }

    // Parameters that keep their sign change in proportion.
    private double[] At(double share) => [.. changed
        .Select(name => (From: usual.Values()[name].Value, To: model.Values()[name].Value))
        .Select(x => share == 1 ? x.To
            : x.From * x.To > 0 ? x.From * Math.Pow(x.To / x.From, share)
            : x.From + (x.To - x.From) * share)];

    private sealed record Status(double Reached, double Stride);
}
