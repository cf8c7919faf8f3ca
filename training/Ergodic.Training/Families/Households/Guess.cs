using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>Where the search for the steady state starts: the masses, each scalar state and each unknown.</summary>
public sealed partial record Guess()
{
    /// <summary>The mass at each type and node.</summary>
    public Tensor Masses { get; init; } = null!;

    private Named<Tensor> Scalars { get; init; } = new();

    private Named<Tensor> Tables { get; init; } = new();

    public Tensor this[ScalarState state]
    {
        get => Scalars[state];
        init => Scalars = Scalars.With(state, value);
    }

    public Tensor this[Unknown unknown]
    {
        get => Tables[unknown];
        init => Tables = Tables.With(unknown, value);
    }

    /// <summary>The same, once it is known to have a guess of each of a model's variables.</summary>
    internal Guess Checked(HouseholdModel model)
    {
        Guess given = model is StandardHouseholdModel ? Completed(model) : this;
        return given with
        {
            Tables = given.Tables.For(model.Unknowns, "guess"),
            Masses = Mistakes.Given(given.Masses, "guess for the masses"),
            Scalars = given.Scalars.For(model.Scalars, "guess"),
        };
    }

    private Guess Completed(HouseholdModel model) => this with
    {
        Masses = Masses ?? 1.0 / (model.Agents.Types * model.Agents.Grid.Count),
        Tables = Tables.OrElse(model.Unknowns, 0),
        Scalars = Scalars.OrElse(model.Scalars, 0),
    };
}
