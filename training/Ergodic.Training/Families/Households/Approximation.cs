using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A model's economy at any aggregate state, under some representation of its unknowns.</summary>
internal sealed class Approximation
{
    public Approximation(
        HouseholdModel model, SteadyStates steady, Representation representation, SolverContext context)
    {
        (Model, Steady, Context) = (model, steady, context);
        At = new(model, StateInputs(model), representation);
        Equilibrium = Equilibrium.Of(At);
        Market = Market.Of(At, Equilibrium);
        Shocks = Tensor.Input(Ports.Shocks, model.AllShocks.Length);
        (Uniforms, Drawn) = Draws.Trace(draws => model.Draw(steady.At(model), draws));
    }

    public HouseholdModel Model { get; }

    public SteadyStates Steady { get; }

    public SolverContext Context { get; }

    public Economy At { get; }

    public Equilibrium Equilibrium { get; }

    public Market? Market { get; }

    public IReadOnlyList<DomainRange> Ranges => field ??= HouseholdDomain.Of(this);

    /// <summary>
    /// Whether the grid's top is a wall of the model: agents have a shock of their own, or an equation has a boundary
    /// condition there. Otherwise it is artificial.
    /// </summary>
    public bool TopIsWall
    {
        get
        {
            Economy rest = Steady.At(Model);
            Equilibrium atRest = Equilibrium.Of(rest);
            IEnumerable<Tensor> conditions = Model.Unknowns.Select(x => (rest.Top * (1 - atRest[x].Dynamic)).Sum());
            return atRest.Motion.Reflects || Context.Evaluate(conditions).Any(count => count[0] > 0);
        }
    }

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
}
