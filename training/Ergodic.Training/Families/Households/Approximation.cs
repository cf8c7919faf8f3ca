using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A range of the trained domain, with the expression that it bounds.</summary>
/// <param name="Name">The name under which the bundle records the expression.</param>
/// <param name="Value">The expression.</param>
/// <param name="Low">Its least value.</param>
/// <param name="High">Its greatest.</param>
/// <param name="IsShifted">Whether it is not one of the model's own outputs, but a shifted copy of one.</param>
internal sealed record DomainRange(string Name, Tensor Value, double Low, double High, bool IsShifted);

/// <summary>A model's economy at any aggregate state, under some representation of its unknowns.</summary>
internal sealed class Approximation
{
    public Approximation(
        HouseholdModel model, SteadyStates steady, Representation representation, SolverContext context)
    {
        (Model, Steady, Context) = (model, steady, context);
        At = new(model, StateInputs(model), representation);
        Equilibrium = Equilibrium.Of(At);
        Shocks = Tensor.Input(Ports.Shocks, model.AllShocks.Length);
        (Uniforms, Drawn) = Draws.Trace(draws => model.Draw(steady.At(model), draws));
    }

    public HouseholdModel Model { get; }

    public SteadyStates Steady { get; }

    public SolverContext Context { get; }

    public Economy At { get; }

    public Equilibrium Equilibrium { get; }

    public Tensor Shocks { get; }

    public Tensor Dt { get; } = Tensor.Input(Ports.StepLength);

    /// <summary>The input from which the states <see cref="Drawn"/> follow.</summary>
    public Tensor Uniforms { get; }

    public Tensor[] Drawn { get; }

    /// <summary>An input for the masses, and for each scalar state.</summary>
    public static Tensor[] StateInputs(HouseholdModel model) =>
    [
        Tensor.Input(Ports.Distribution, model.Agents.Types, model.Agents.Grid.Count),
        .. model.Scalars.Select(scalar => Tensor.Input(scalar.Name)),
    ];

    /// <summary>
    /// The ranges that the model declares. Where the steady state moves with ranged parameters the bounds should move
    /// with it. So the expression is shifted back by as much, under a name of its own.
    /// </summary>
    public DomainRange[] Ranges()
    {
        Dictionary<string, Tensor> now = ScalarsAndAggregates(At, Equilibrium);
        Economy rest = Steady.At(Model.WithoutRisk);
        Dictionary<string, Tensor> steady = ScalarsAndAggregates(rest, Equilibrium.Of(rest));
        IEnumerable<double> atUsualParameters = Context.Evaluate(steady.Values).Select(values => values[0]);
        Dictionary<string, double> usual = steady.Keys.Zip(atUsualParameters).ToDictionary();

        DomainRange Range(string name, double low, double high) => steady[name].IsBatched
            ? new($"shifted_{name}", now[name] - steady[name] + usual[name], low, high, IsShifted: true)
            : new(name, now[name], low, high, IsShifted: false);
        return [.. Model.Domain(usual).Select(range => Range(range.Name, range.Low, range.High))];
    }

    private Dictionary<string, Tensor> ScalarsAndAggregates(Economy at, Equilibrium equilibrium) => Model.Scalars
        .Select(scalar => (scalar.Name, at[scalar]))
        .Concat(equilibrium.Aggregates.Select(output => (output.Name, output.Value)))
        .DistinctBy(named => named.Name)
        .ToDictionary();
}
