using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A model with a trial solution put in. Training and export both read the model through this.</summary>
internal sealed class PinnExpressions(PinnModel model, Trial trial)
{
    private readonly Lazy<Aggregates> aggregates = new(() => model.Aggregates(trial));

    public PinnModel Model => model;

    public Trial Trial => trial;

    public Aggregates Aggregates => aggregates.Value;

    public Tensor[] Place(Tensor uniforms) =>
        model.Place(trial, [.. Enumerable.Range(0, model.Uniforms).Select(i => uniforms[i])]);

    /// <summary>The states get an identity of their own, so that derivatives by them hold everything else fixed.</summary>
    public Local At(Tensor[] states)
    {
        Mistakes.RequireOneEach(states.Length, model.States.Select(state => state.Name), "place");
        Tensor[] x = [.. states.Select(state => state.Broadcast(states.MaxBy(other => other.Size)!.Shape).Alias())];
        Local local = model.Equations(trial, x).Checked(model);
        if (!local.Equations.Any(equation => equation.Limit is not null))
            throw new InputException("The model gives no equation with a Limit, so there is nothing to solve and certify.");
        foreach (Restriction equation in local.Equations)
            Mistakes.Fitted(equation.Residual, x[0].Shape, $"residual {equation.Name}");
        return model.Industry is { IsNeural: true }
            ? local with { Equations = [.. local.Equations, .. NeuralDensity.Equations(model, trial, x, local)] }
            : local;
    }

    /// <summary>Each equation at a point of the domain, or at that point moved onto the equation's boundary.</summary>
    public Restriction[] Equations(Tensor[] states) =>
        [.. At(states).Equations.Select((equation, i) => equation.IsOnBoundary ? At(equation.OntoBoundary(model.States, states)).Equations[i] : equation)];

    /// <summary>The model's own results, then its moments.</summary>
    public Port[] Results()
    {
        if (model.Moments.Count == 0) return [.. Aggregates.Results];
        if (model.Industry is null && model.States.Count > 1)
            throw new InputException("Stationary moments need a model with one state, or an industry.");
        PointMasses stationary = model.Industry is null ? new Diffusion(this).Masses : trial.Firms;
        Local local = At(stationary.Nodes);
        Port[] ports = [.. model.States.Zip(stationary.Nodes, (state, x) => state.With(x)), .. local.Policy, .. local.Value];
        return [.. Aggregates.Results, .. model.Moments.Select(moment =>
        {
            Port of = ports.FirstOrDefault(port => port.Name == moment.Of)
                ?? throw new InputException(
                    $"The moment {moment.Name} is of {moment.Of}, which is neither a state nor an output.");
            Tensor mean = stationary.Mean(of.Value);
            return moment.Kind == MomentKind.Mean
                ? new Port(moment.Name, mean, of.Unit, $"the stationary mean of {of.Name}")
                : new Port(
                    moment.Name, Tensor.Sqrt(stationary.Mean(Tensor.Square(of.Value / mean - 1))), "",
                    $"the stationary standard deviation of {of.Name}, over its mean");
        })];
    }
}
