using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The steady state as a function of the parameters that have a range: a polynomial through solutions at Chebyshev nodes. With
/// no range it is one solution.
/// </summary>
internal sealed class SteadyStates
{
    private readonly SteadyState[] solved;
    private readonly Tensor[] weights;

    private SteadyStates(HouseholdModel model, ParameterBox box, Func<HouseholdModel, SteadyState> solve)
    {
        // A parameter of the aggregate risk alone has no bearing on it.
        bool Matters(int i) => ModelParameters.Declared(model).Any(x =>
            x.Parameter.Name == box.Ranges[i].Name
            && ReferenceEquals(x.Property.GetValue(model), x.Property.GetValue(model.WithoutRisk)));
        int[] axes = [.. Enumerable.Range(0, box.Count).Where(Matters)];
        int side = axes.Length switch { 1 => 5, 2 => 4, <= 4 => 3, _ => 2 };
        double[] nodes = [.. Enumerable.Range(0, side).Select(k => -Math.Cos(Math.PI * (k + 0.5) / side))];
        int[][] points = [.. Powers.UpTo(axes.Length, axes.Length * side).Where(point => point.All(k => k < side))];
        solved = [.. points.Select(point => solve(box.Across(model, box.Ranges.Select((range, i) =>
            (Tensor)range.At(axes.Contains(i) ? (1 + nodes[point[Array.IndexOf(axes, i)]]) / 2 : 0.5)))))];
        weights = [.. points.Select(point => point
            .SelectMany((k, axis) =>
                nodes.Where((_, j) => j != k).Select(node => (box.Scaled[axes[axis]] - node) / (nodes[k] - node)))
            .Aggregate((Tensor)1, (a, b) => a * b))];
        Shape = [model.Agents.Types, model.Agents.Grid.Count];
    }

    /// <summary>The masses, then each scalar state.</summary>
    public Tensor[] States => [.. solved[0].States.Select((_, i) => Blend(x => x.States[i]).Reshape(i == 0 ? Shape : []))];

    private int[] Shape { get; }

    public static SteadyStates Solve(HouseholdModel model, ParameterBox box) => new(model, box, SteadyState.Solve);

    public static SteadyStates Restore(HouseholdModel model, ParameterBox box, BinaryReader checkpoint) =>
        new(model, box, _ => SteadyState.Restore(model, checkpoint));

    public void Save(BinaryWriter checkpoint)
    {
        foreach (SteadyState one in solved) one.Save(checkpoint);
    }

    /// <summary>An unknown's table.</summary>
    public Tensor Unknown(int number) => Blend(x => x.Unknowns[number]).Reshape(Shape);

    /// <summary>
    /// The economy at some state, by default the steady one, with agents who act as they do in the steady state.
    /// </summary>
    public Economy At(HouseholdModel model, IReadOnlyList<Tensor>? states = null) =>
        new(model, states ?? States, new((i, _) => Unknown(i)));

    private Tensor Blend(Func<SteadyState, double[]> part) => solved.Length == 1
        ? Vector(part(solved[0]))
        : Stack(weights).MatMul(Constant([.. solved.SelectMany(part)], solved.Length, part(solved[0]).Length));
}
