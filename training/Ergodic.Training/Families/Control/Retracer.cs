using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>A path's start, one period and its end: the inputs of each, and what follows from them.</summary>
internal sealed record Stages(
    Tensor[] Starting, Tensor[] First, Tensor[] During, Tensor Record, Tensor[] Next, Tensor[] Ending, Tensor Objective)
{
    public required Tensor[] States { get; init; }

    public required Tensor[] Matrices { get; init; }

    public required Tensor Nudge { get; init; }

    /// <summary>The states that the policy or the chosen numbers bear on, at once or through other states.</summary>
    public int[] Controlled()
    {
        HashSet<Tensor> causes = [Nudge, Starting[0]];
        List<Tensor>[] sources = [.. First.Zip(Next, (first, next) => Tensor.InOrder([first, next]))];
        for (int before = 0; before < causes.Count;)
        {
            before = causes.Count;
            causes.UnionWith([.. States.Where((_, i) => sources[i].Exists(causes.Contains))]);
        }
        return [.. Enumerable.Range(0, States.Length).Where(i => causes.Contains(States[i]))];
    }
}

/// <summary>The objective's slopes in one period, on each path.</summary>
/// <param name="Period">The period.</param>
/// <param name="States">Its slopes in the watched states.</param>
/// <param name="Outputs">Its slope in the policy network's outputs.</param>
/// <param name="Layers">For each layer in turn, what it saw and then the slope in what it gave.</param>
internal sealed record Slopes(int Period, torch.Tensor[] States, torch.Tensor Outputs, torch.Tensor[] Layers);

/// <summary>Carries the objective's slopes backward along paths, through the states that it watches.</summary>
internal sealed class Retracer : IDisposable
{
    private readonly TorchProgram start, step, end;

    public Retracer(Stages stages, int[] watched, Backend backend)
    {
        Tensor[] Watched(Tensor[] all) => Array.ConvertAll(watched, i => all[i]);
        static Tensor Weighted(Tensor[] values, Tensor[] slopes) =>
            values.Zip(slopes).Aggregate((Tensor)0, (sum, x) => sum + (x.First * x.Second).Sum());
        Tensor[] states = Watched(stages.States), costates = [.. states.Select(x => Tensor.Input("costate", x.Shape))];
        Tensor[] later = [Tensor.Input("record's slope", stages.Record.Size), .. costates];
        (WeightGradient[] layers, Tensor[] others) = WeightGradient.Of(
            Weighted([stages.Record, .. Watched(stages.Next)], later), stages.Matrices, [stages.Nudge, .. states]);
        start = new(
            [.. stages.Starting, .. costates], Weighted(Watched(stages.First), costates).Gradient(stages.Starting[0]), backend);
        step = new(
            [.. stages.During, .. later], [.. others, .. layers.SelectMany(x => new[] { x.Activations[0], x.Adjoints[0] })], backend);
        end = new(stages.Ending, stages.Objective.Gradient([.. stages.Ending[..2], .. states]), backend);
    }

    /// <summary>Shows each period's slopes, from the last to the first, and returns each path's in the chosen numbers.</summary>
    public torch.Tensor Run(Paths paths, Action<Slopes> see)
    {
        torch.Tensor[] last = end.Run(paths.Ending), costates = last[2..];
        torch.Tensor[] records = last[1].transpose(0, 1).contiguous().unbind();
        foreach (Visit visit in Enumerable.Reverse(paths.Periods))
        {
            torch.Tensor[] slopes = step.Run([.. visit.Inputs, records[visit.Period], .. costates]);
            costates = slopes[1..(1 + costates.Length)];
            see(new(visit.Period, costates, slopes[0], slopes[(1 + costates.Length)..]));
        }
        return paths.Starting is null ? last[0] : last[0] + start.Run([.. paths.Starting, .. costates])[0];
    }

    public void Dispose()
    {
        foreach (TorchProgram program in new[] { start, step, end }) program.Dispose();
    }
}
