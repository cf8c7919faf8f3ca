using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>All that a <see cref="PinnModel"/> says at a point: how each state moves, and the equations.</summary>
public sealed partial record Local() : Outputs
{
    /// <summary>The residuals. The first sets the scale of the others.</summary>
    public IReadOnlyList<Restriction> Equations { get; init; } = [];

    /// <summary>In an industry, a level-set function: positive where firms stay, and not flat at its zeros.</summary>
    public Tensor Stay { get; init; } = 1;

    /// <summary>In an industry, the density from which entrants draw their states.</summary>
    public Tensor Entry { get; init; } = 0;

    internal Named<Forward> Motions { get; private init; } = new();

    /// <summary>The motion of a state.</summary>
    public Forward this[State state]
    {
        get => Motions[state];
        init => Motions = Motions.With(state, value);
    }

    /// <summary>The same, once it is known to have one motion for each of a model's states.</summary>
    internal Local Checked(PinnModel model) => this with { Motions = Motions.For(model.States, "motion") };
}

/// <summary>What a <see cref="PinnModel"/> says of the whole.</summary>
public sealed record Aggregates
{
    public IReadOnlyList<Restriction> Equations { get; init; } = [];

    /// <summary>Numbers for the bundle's results, besides the moments. Any of them can be a target.</summary>
    public IReadOnlyList<Port> Results { get; init; } = [];

    public IReadOnlyList<Requirement> Checks { get; init; } = [];
}
