using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The steady state as a function of the parameters that have a range: Lagrange's polynomial through solutions on a
/// tensor grid of Chebyshev nodes. With no range it is one solution.
/// </summary>
internal sealed class SteadyStates
{
    private readonly HouseholdModel model;
    private readonly SteadyState[] solved;

    // For each of those, the polynomial in the parameters that is 1 at its node and 0 at the others.
    private readonly Tensor[] lagrangeBasis;

    private SteadyStates(
        HouseholdModel model, ParameterBox box, GridStudy study, Func<HouseholdModel, SteadyState> solve)
    {
        (this.model, Study) = (model, study);
        using IDisposable scope = study.Discretisation.Enter();
        int[] axes = [.. Enumerable.Range(0, box.Count).Where(i => BearsOnSteadyState(box.Ranges[i].Name))];
        int side = axes.Length switch { 1 => 5, 2 => 4, <= 4 => 3, _ => 2 };
        double[] nodes = [.. Enumerable.Range(0, side).Select(k => -Math.Cos(Math.PI * (k + 0.5) / side))];

        // A point of the grid is the number of a node on each axis.
        int[][] points = [.. Powers.UpTo(axes.Length, axes.Length * side).Where(point => point.All(k => k < side))];
        solved = [.. points.Select(point => solve(box.Across(model, Parameters(point))))];
        lagrangeBasis = [.. points.Select(Basis)];

        IEnumerable<Tensor> Parameters(int[] point) => box.Ranges.Select((range, i) =>
        {
            int axis = Array.IndexOf(axes, i);
            return (Tensor)range.At(axis < 0 ? 0.5 : (1 + nodes[point[axis]]) / 2);
        });

        Tensor Basis(int[] point)
        {
            Tensor product = 1;
            foreach ((int axis, int own) in point.Index())
            {
                foreach (double other in nodes.Where((_, k) => k != own))
                    product *= (box.Scaled[axes[axis]] - other) / (nodes[own] - other);
            }
            return product;
        }
    }

    /// <summary>Its discretisation must be in force wherever these steady states are used.</summary>
    public GridStudy Study { get; private set; }

    /// <summary>The masses, then each scalar state.</summary>
    public Tensor[] States =>
        [.. solved[0].States.Select((_, i) => Interpolated(x => x.States[i]).Reshape(i == 0 ? Shape : []))];

    /// <summary>That of agents who act as in the steady state, whatever the economy's state.</summary>
    public Representation Representation => new((unknown, _) => this[unknown]);

    private int[] Shape => [model.Agents.Types, model.Agents.Grid.Count];

    /// <summary>An unknown's table.</summary>
    public Tensor this[Unknown unknown] =>
        Interpolated(steady => model.Unknowns.Read(steady.Unknowns)[unknown]).Reshape(Shape);

    public static SteadyStates Solve(HouseholdModel model, SolverContext context)
    {
        (GridStudy study, SteadyState atMiddle) = GridStudy.Run(AtMiddle(model, context.Box), context.Notify);
        return new(model, context.Box, study, own => context.Box.Count == 0 ? atMiddle : SteadyState.Solve(own));
    }

    public static SteadyStates Restore(HouseholdModel model, ParameterBox box, CheckpointReader checkpoint)
    {
        GridStudy? saved = checkpoint.ReadAddedRecord<GridStudy>();
        SteadyStates restored = new(model, box, saved ?? new(new(), []), _ => SteadyState.Restore(model, checkpoint));
        if (saved is not null) return restored;

        // A checkpoint of format 1 is on the grid as declared, which has yet to be measured.
        HouseholdModel atMiddle = AtMiddle(model, box);
        restored.Study = GridStudy.Compare(atMiddle, new(), SteadyState.Solve(atMiddle)).Study;
        return restored;
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.WriteRecord(Study);
        foreach (SteadyState one in solved) one.Save(checkpoint);
    }

    /// <summary>
    /// The economy at some state, by default the steady one, with agents who act as in the steady state.
    /// </summary>
    public Economy At(HouseholdModel variant, IReadOnlyList<Tensor>? states = null) =>
        new(variant, states ?? States, Representation);

    private static HouseholdModel AtMiddle(HouseholdModel model, ParameterBox box) =>
        box.Across(model, box.Ranges.Select(range => (Tensor)range.Middle));

    // A parameter that WithoutRisk replaces belongs to the aggregate risk alone.
    private bool BearsOnSteadyState(string parameter)
    {
        var property = model.Find(parameter, parameter).Property;
        return ReferenceEquals(property.GetValue(model), property.GetValue(model.WithoutRisk));
    }

    private Tensor Interpolated(Func<SteadyState, double[]> part) => solved.Length == 1
        ? Vector(part(solved[0]))
        : Stack(lagrangeBasis).MatMul(Constant([.. solved.SelectMany(part)], solved.Length, part(solved[0]).Length));
}
