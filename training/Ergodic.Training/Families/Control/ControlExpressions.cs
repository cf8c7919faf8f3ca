using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Calls a <see cref="ControlModel"/>'s methods on symbols, and checks what they return. Training and export both build
/// on these expressions.
/// </summary>
internal sealed class ControlExpressions
{
    /// <summary>Where the reward is in a <see cref="Record"/>.</summary>
    public const int RewardEntry = 0;

    private const int ValueHiddenUnits = 8;

    // Of the polynomials in the parameters that have a range.
    private const int ParameterDegree = 3;

    // What a period records under its labels. Only the names matter.
    private readonly Named<Tensor> labelled;

    public ControlExpressions(ControlModel model, ControlRecipe recipe, ParameterBox? box = null)
    {
        (Model, Box) = (model, box ?? ParameterBox.None);
        States = [.. model.States.Select(state => Input(state.Name, state.Shape))];
        Shocks = Input(Runtime.Ports.Shocks, model.Shocks.Count);

        Tensor anyTime = Input("t");
        int features = Features(anyTime).Size;
        Policy = new(features, recipe.Hidden, model.Controls, recipe.Activation, recipe.Knots, model.Periods);
        Value = new(features, [ValueHiddenUnits], model.Fits, Tanh, recipe.ValueKnots ?? recipe.Knots, model.Periods);

        Period anyPeriod = Advance(anyTime, Zeros(model.Controls), Zeros(model.Fits), simulation: false);
        labelled = anyPeriod.NamedRecords;
        Records = Input(Runtime.Ports.Records, model.Periods, Record(anyPeriod, fittedValue: 0).Size);
    }

    public ControlModel Model { get; }

    public ParameterBox Box { get; }

    public KnotNetwork Policy { get; }

    public KnotNetwork Value { get; }

    /// <summary>A symbol for each of the model's states.</summary>
    public Tensor[] States { get; }

    public Tensor Shocks { get; }

    /// <summary>A symbol with a row for each period's <see cref="Record"/>.</summary>
    public Tensor Records { get; }

    /// <summary>The value network's first output in each period, from <see cref="Records"/>.</summary>
    public Tensor RecordedValues => Records.At(1, ^1);

    /// <summary>
    /// The count of weights behind the chosen numbers, each of which is a polynomial in any ranged parameters. One
    /// more is unused, so that the vector is never empty.
    /// </summary>
    public int ChosenSize => Model.Chosen * ChosenBasis.Size + 1;

    private Tensor ChosenBasis => Stack([1, .. Box.Polynomials(ParameterDegree)]);

    /// <summary>
    /// All that the objective can know of a period: its reward, what it recorded under labels, and last the value
    /// network's first output.
    /// </summary>
    public static Tensor Record(Period period, Tensor fittedValue) =>
        Stack([period.Reward, .. period.NamedRecords.Values, fittedValue]);

    /// <summary>The networks' inputs: the model's features, and then polynomials in any ranged parameters.</summary>
    public Tensor Features(Tensor time) =>
        Concat(0, [Model.Features(time, States), .. Box.Polynomials(ParameterDegree).Select(term => term.Reshape(1))]);

    public Tensor[] Start(Tensor chosenWeights, Tensor? draws) =>
        InStatesShapes(Model.Start(Chosen(chosenWeights), draws), "first value");

    /// <summary>One period from <see cref="States"/>, given the outputs of the two networks.</summary>
    public Period Advance(Tensor time, Tensor policyOutputs, Tensor valueOutputs, bool simulation)
    {
        Period period = Model.Advance(new()
        {
            Model = Model,
            T = time,
            States = Model.States.Read(States),
            Output = policyOutputs,
            Fitted = valueOutputs,
            Shocks = Shocks,
            IsSimulation = simulation,
        });
        Tensor[] next = [.. period.NextStates.For(Model.States, "next value").Values];
        return period with
        {
            NextStates = Model.States.Read(InStatesShapes(next, "next value")),
            Reward = Mistakes.Fitted(Mistakes.Given(period.Reward, "Reward"), [], "reward"),
        };
    }

    /// <summary>The part of a period that gradients pass through. The value network has no part in it.</summary>
    public (Tensor Record, Tensor[] NextStates) Transition(Tensor time, Tensor policyOutputs)
    {
        Period period = Advance(time, policyOutputs, Zeros(Model.Fits), simulation: false);
        return (Record(period, fittedValue: 0), [.. period.NextStates.Values]);
    }

    /// <summary>A path that has <see cref="Records"/> and ends at <see cref="States"/>.</summary>
    public History History(Tensor chosenWeights, Tensor[]? costates = null)
    {
        IEnumerable<int> labelledEntries = Enumerable.Range(RewardEntry + 1, labelled.Values.Count);
        costates ??= [.. States.Select(state => Zeros([Model.Periods, .. state.Shape]))];
        return new()
        {
            Chosen = Chosen(chosenWeights),
            Last = Model.States.Read(States),
            Rewards = Records.At(1, RewardEntry),
            NamedRecords = labelled.Replaced([.. labelledEntries.Select(entry => Records.At(1, entry))]),
            Costate = Model.States.Read(costates),
        };
    }

    private Tensor Chosen(Tensor weights)
    {
        if (Model.Chosen == 0) return weights;
        Tensor coefficients = weights.Slice(0, ..^1).Reshape(Model.Chosen, ChosenBasis.Size);
        return (coefficients * ChosenBasis).Sum(1);
    }

    private Tensor[] InStatesShapes(Tensor[] values, string what)
    {
        Mistakes.RequireOneEach(values.Length, States.Select(state => state.Name), what);
        Tensor Shaped(Tensor value, Tensor state) => Mistakes.Fitted(value, state.Shape, $"{what} of {state.Name}");
        return [.. values.Zip(States, Shaped)];
    }
}
