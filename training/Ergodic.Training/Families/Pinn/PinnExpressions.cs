using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A model with a trial solution put in. Training and export both read the model through this.</summary>
internal sealed class PinnExpressions(PinnModel model, Trial trial)
{
    public const string InRange = "in_range";

    private readonly Lazy<Aggregates> aggregates = new(() => model.Aggregates(trial));

    public PinnModel Model => model;

    public Trial Trial => trial;

    public Aggregates Aggregates => aggregates.Value;

    /// <summary>The states to which the collocation map takes a vector of uniform numbers.</summary>
    public Tensor[] Place(Tensor uniforms) =>
        model.Place(trial, [.. Enumerable.Range(0, model.Uniforms).Select(i => uniforms[i])]);

    /// <summary>All that the model says at some states, checked for mistakes.</summary>
    public Local At(Tensor[] states)
    {
        Mistakes.RequireOneEach(states.Length, model.States.Select(state => state.Name), "place");

        // Each state gets an identity of its own, so that a derivative by it holds everything else fixed.
        int[] shape = states.MaxBy(state => state.Size)!.Shape;
        Tensor[] x = [.. states.Select(state => state.Broadcast(shape).Alias())];

        Local local = model.Equations(trial, x).Checked(model);
        if (!local.Equations.Any(equation => equation.Limit is not null))
        {
            throw new InputException(
                "The model gives no equation with a Limit, so there is nothing to solve and certify.");
        }
        foreach (Restriction equation in local.Equations)
            Mistakes.Fitted(equation.Residual, shape, $"residual {equation.Name}");

        if (model.Industry is not { IsNeural: true }) return local;
        return local with { Equations = [.. local.Equations, .. NeuralDensity.Equations(model, trial, x, local)] };
    }

    /// <summary>Each equation at a point of the domain, or at that point moved onto the equation's boundary.</summary>
    public Restriction[] Equations(Tensor[] states)
    {
        Restriction[] equations = [.. At(states).Equations];
        for (int i = 0; i < equations.Length; i++)
        {
            if (!equations[i].IsOnBoundary) continue;
            Tensor[] onBoundary = equations[i].OntoBoundary(model.States, states);
            equations[i] = At(onBoundary).Equations[i];
        }
        return equations;
    }

    /// <summary>
    /// The model's equations of the whole. With unknown numbers, a last one keeps the domain within the ranges.
    /// </summary>
    public Restriction[] EquationsOfTheWhole()
    {
        IEnumerable<Restriction> all = Aggregates.Equations;
        if (trial.HasUnknownNumbers)
        {
            // A model may train beyond its ranges on purpose, and then does so at its guesses too.
            Tensor atGuesses = new PinnExpressions(model, trial.AtGuesses()).ExcessOverRanges();
            Tensor excess = Tensor.Max(ExcessOverRanges() - atGuesses, 0);
            all = all.Append(new(
                InRange, excess.Sum(), Limit: 1e-6,
                "how far a free boundary lies beyond its state's range, in widths of that"));
        }
        return [.. all.Select(equation => equation with { IsOfTheWhole = true })];
    }

    /// <summary>The model's own results, then its moments.</summary>
    public Port[] Results(int nodes = Diffusion.UsualNodes)
    {
        if (model.Moments.Count == 0) return [.. Aggregates.Results];
        if (model.Industry is null && model.States.Count > 1)
            throw new InputException("Stationary moments need a model with one state, or an industry.");

        PointMasses stationary = model.Industry is null ? new Diffusion(this, nodes).Masses : trial.Firms;
        Local local = At(stationary.Nodes);
        IEnumerable<Port> states = model.States.Zip(stationary.Nodes, (state, nodes) => state.With(nodes));
        Port[] variables = [.. states, .. local.Policy, .. local.Value];
        return [.. Aggregates.Results, .. model.Moments.Select(moment => Statistic(moment, variables, stationary))];
    }

    // For each state, at two opposite corners of the domain and on each boundary.
    private Tensor ExcessOverRanges()
    {
        Tensor[] Corner(double u) => Place(Tensor.Vector([.. Enumerable.Repeat(u, model.Uniforms)]));
        IEnumerable<Tensor[]> boundaries = At(Corner(0.5)).Equations.Where(equation => equation.IsOnBoundary)
            .Select(equation => equation.OntoBoundary(model.States, Corner(0.5)));
        Tensor Excess(State state, Tensor x) =>
            Tensor.Max(Tensor.Max(state.Low - x, x - state.High), 0) / (state.High - state.Low);
        Tensor[][] points = [.. boundaries, Corner(0), Corner(1)];
        return Tensor.Stack([.. points.SelectMany(x => model.States.Zip(x, Excess))]);
    }

    private static Port Statistic(StationaryMoment moment, Port[] variables, PointMasses stationary)
    {
        Port variable = variables.FirstOrDefault(port => port.Name == moment.Of) ?? throw new InputException(
            $"The moment {moment.Name} is of {moment.Of}, which is neither a state nor an output.");
        Tensor mean = stationary.Mean(variable.Value);
        if (moment.Kind == MomentKind.Mean)
            return new(moment.Name, mean, variable.Unit, $"the stationary mean of {variable.Name}");

        Tensor variation = Tensor.Sqrt(stationary.Mean(Tensor.Square(variable.Value / mean - 1)));
        return new(moment.Name, variation, "", $"the stationary standard deviation of {variable.Name}, over its mean");
    }
}
