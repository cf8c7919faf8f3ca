using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>The arguments of an <see cref="FbsdeModel"/>'s equations, read by name.</summary>
public sealed class Point
{
    private readonly Named<Tensor> states;
    private readonly Named<Tensor>? unknowns, exposures, jumpSizes;

    /// <summary>A point at which only the states are known.</summary>
    internal Point(FbsdeModel model, Tensor x)
        : this(model, x, model.States.Read(FlatArrays.Split(model.States, x).Values.Select(state => state.Alias())))
    {
    }

    private Point(FbsdeModel model, Tensor x, Named<Tensor> states) => (Model, X, this.states) = (model, x, states);

    // The states are the very expressions that the other point has, so that Y can be differentiated by them.
    private Point(Point other, Tensor y, Tensor z, Tensor? u)
    {
        (Model, X, states, Prices) = (other.Model, other.X, other.states, other.Prices);
        unknowns = FlatArrays.Split(Model.Unknowns, y);
        exposures = FlatArrays.Split(Model.Unknowns, z);
        jumpSizes = u is null ? null : FlatArrays.Split(Model.Unknowns, u);
    }

    /// <summary>All states, as one vector.</summary>
    public Tensor X { get; }

    internal FbsdeModel Model { get; }

    /// <summary>If prices are learned: takes a price's name to a number of order one.</summary>
    internal Func<string, Tensor>? Prices { get; init; }

    public Tensor this[State state] => Read(states, state);

    public Tensor this[Backward unknown] => Read(unknowns, unknown);

    /// <summary>The exposures of a backward variable, with the shocks on the last axis.</summary>
    public Tensor Z(Backward unknown) => Read(exposures, unknown);

    /// <summary>Its exposure to one of the model's <see cref="FbsdeModel.Shocks"/>.</summary>
    public Tensor Z(Backward unknown, string shock) => Z(unknown).At(-1, Position(Model.Shocks, shock));

    /// <summary>By how much it changes at each kind of jump, which is on the last axis.</summary>
    public Tensor U(Backward unknown) => Read(jumpSizes, unknown);

    /// <summary>By how much it changes at one of the model's <see cref="FbsdeModel.Jumps"/>.</summary>
    public Tensor U(Backward unknown, string jump) => U(unknown).At(-1, Position(Model.Jumps, jump));

    /// <summary>
    /// A price that has a closed form, but that Huang's method learns. Where the recipe has
    /// <see cref="FbsdeRecipe.LearnsPrices"/> it is the guess plus the scale times a network, which the backward
    /// equations must then decide.
    /// </summary>
    public Tensor Learned(string name, Tensor closedForm, Tensor guess, double scale) =>
        Prices is null ? closedForm : guess + scale * Prices(name);

    /// <summary>The same states, with Y as a vector, Z of shape [entries of Y, shocks], and likewise U.</summary>
    internal Point With(Tensor y, Tensor z, Tensor? u) => new(this, y, z, u);

    /// <summary>
    /// The same, with <see cref="X"/> made from the states, so that what reads it can be differentiated by them.
    /// </summary>
    internal Point ForAnsatz() => new(Model, FlatArrays.Join(Model.States, states.Values, "value"), states);

    private static Tensor Read(Named<Tensor>? values, Quantity wanted)
    {
        if (values is null) throw new ArgumentException($"{wanted.Name} is not known here: only the states are.");
        return values.Has(wanted)
            ? values[wanted]
            : throw new ArgumentException(
                $"{wanted.Name} is used, but is not listed among the model's states or unknowns.");
    }

    private static int Position(IReadOnlyList<string> shocks, string wanted) =>
        shocks.ToList().IndexOf(wanted) is >= 0 and int position
            ? position
            : throw new ArgumentException($"{wanted} is used, but the model lists only {string.Join(", ", shocks)}.");
}
