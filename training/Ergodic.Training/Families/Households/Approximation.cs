using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A model's economy at a free state under some representation of its unknowns, with its draws and its domain.</summary>
internal sealed class Approximation
{
    public Approximation(HouseholdModel model, SteadyStates steady, Representation representation, SolverContext context)
    {
        (Model, Steady, Context) = (model, steady, context);
        At = new(model, StateInputs(model), representation);
        Equilibrium = model.Equations(At);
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

    /// <summary>
    /// The ranges that the model declares, each with the tensor that it bounds. Where the steady state moves with ranged
    /// parameters the bounds move with it, so the tensor is shifted back by as much, under a name of its own.
    /// </summary>
    public IEnumerable<(string Name, Tensor Value, double Low, double High)> Ranges()
    {
        Dictionary<string, Tensor> named = Named(At, Equilibrium);
        Economy rest = Steady.At(Model.WithoutRisk);
        Dictionary<string, Tensor> steady = Named(rest, Model.WithoutRisk.Equations(rest));
        Dictionary<string, double> usual = steady.Keys.Zip(Context.Evaluate(steady.Values).Select(x => x[0])).ToDictionary();
        return [.. Model.Domain(usual).Select(x => steady[x.Name].IsBatched
            ? ($"shifted_{x.Name}", named[x.Name] - steady[x.Name] + usual[x.Name], x.Low, x.High)
            : (x.Name, named[x.Name], x.Low, x.High))];

        Dictionary<string, Tensor> Named(Economy at, Equilibrium equilibrium) =>
            Model.Scalars.Select(scalar => (scalar.Name, at[scalar]))
                .Concat(equilibrium.Aggregates.Select(output => (output.Name, output.Value)))
                .DistinctBy(x => x.Name).ToDictionary();
    }

    public static Tensor[] StateInputs(HouseholdModel model) =>
    [
        Tensor.Input(Ports.Distribution, model.Agents.Types, model.Agents.Grid.Count),
        .. model.Scalars.Select(scalar => Tensor.Input(scalar.Name)),
    ];
}
