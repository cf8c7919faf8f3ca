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
    internal Guess Checked(HouseholdModel model) => this with
    {
        Tables = Tables.For(model.Unknowns, "guess"),
        Masses = Mistakes.Given(Masses, "guess for the masses"),
        Scalars = Scalars.For(model.Scalars, "guess"),
    };
}
