using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>The inputs of one period and of a whole path of a model, which training and export both build on.</summary>
internal sealed class ControlExpressions
{
    // What a period records. Only the names matter.
    private readonly Named<Tensor> recorded;

    public ControlExpressions(ControlModel model, ControlRecipe recipe, ParameterBox? box = null)
    {
        (Model, Box) = (model, box ?? ParameterBox.None);
        X = [.. model.States.Select(state => Input(state.Name, state.Shape))];
        Shocks = Input(Runtime.Ports.Shocks, model.Shocks.Count);
        int features = Features(Input("t")).Size;
        Policy = new(features, recipe.Hidden, model.Controls, recipe.Activation, recipe.Knots, model.Periods);
        Value = new(features, [8], model.Fits, Tanh, recipe.ValueKnots ?? recipe.Knots, model.Periods);
        Period traced = Advance(Input("t"), Zeros(model.Controls), Zeros(model.Fits), simulation: false);
        recorded = traced.NamedRecords;
        RecordSize = Record(traced, 0).Size;
        Records = Input(Runtime.Ports.Records, model.Periods, RecordSize);
    }

    public ControlModel Model { get; }

    public ParameterBox Box { get; }

    /// <summary>
    /// The weights behind the chosen numbers, which are polynomials in any ranged parameters. One is always spare.
    /// </summary>
    public int ChosenSize => Model.Chosen * Polynomials.Size + 1;

    private Tensor Polynomials => Stack([1, .. Box.Polynomials(3)]);

    public Tensor[] X { get; }

    public Tensor Shocks { get; }

    public KnotNetwork Policy { get; }

    public KnotNetwork Value { get; }

    public int RecordSize { get; }

    /// <summary>Each period's <see cref="Record"/>.</summary>
    public Tensor Records { get; }

    public Tensor Features(Tensor t) => Concat(0, [Model.Features(t, X), .. Box.Polynomials(3).Select(x => x.Reshape(1))]);

    public Period Advance(Tensor t, Tensor output, Tensor fitted, bool simulation)
    {
        Period period = Model.Advance(new()
        {
            Model = Model,
            T = t,
            States = Model.States.Read(X),
            Output = output,
            Fitted = fitted,
            Shocks = Shocks,
            IsSimulation = simulation,
        });
        Tensor[] next = [.. period.NextStates.For(Model.States, "next value").Values];
        return period with
        {
            NextStates = Model.States.Read(Shaped(next, "next value")),
            Reward = Mistakes.Fitted(Mistakes.Given(period.Reward, "Reward"), [], "reward"),
        };
    }

    public Tensor[] Start(Tensor chosen, Tensor? draws) => Shaped(Model.Start(Chosen(chosen), draws), "first value");

    /// <summary>The reward, the model's records, and last the value network's first output.</summary>
    public static Tensor Record(Period period, Tensor fitted) => Stack([period.Reward, .. period.NamedRecords.Values, fitted]);

    /// <summary>A path that ends at <see cref="X"/>.</summary>
    public History History(Tensor chosen, Tensor[]? costates = null) => new()
    {
        Chosen = Chosen(chosen),
        Last = Model.States.Read(X),
        Rewards = Records.At(1, 0),
        NamedRecords = recorded.Replaced([.. Enumerable.Range(1, RecordSize - 2).Select(i => Records.At(1, i))]),
        Costate = Model.States.Read(costates ?? [.. X.Select(x => Zeros([Model.Periods, .. x.Shape]))]),
    };

    private Tensor Chosen(Tensor weights) =>
        Model.Chosen == 0 ? weights : (weights.Slice(0, ..^1).Reshape(Model.Chosen, Polynomials.Size) * Polynomials).Sum(1);

    private Tensor[] Shaped(Tensor[] states, string what)
    {
        Mistakes.RequireOneEach(states.Length, X.Select(x => x.Name), what);
        return [.. states.Zip(X, (value, x) => Mistakes.Fitted(value, x.Shape, $"{what} of {x.Name}"))];
    }
}
