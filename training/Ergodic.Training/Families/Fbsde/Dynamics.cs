using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>The driver h of a backward variable, and how to judge the residual of its equation.</summary>
/// <param name="Value">h.</param>
/// <param name="ErrorUnit">
/// What turns the residual, a rate, into the error it causes. Training weights by it too.
/// </param>
/// <param name="Error">That error, in economic terms.</param>
/// <param name="Limit">
/// The most that the certificate allows of its root mean square. The largest may be ten times it.
/// </param>
public sealed record Driver(Tensor Value, Tensor ErrorUnit, string Error, double Limit);

/// <summary>All that an <see cref="FbsdeModel"/> says at one point: how each state and each unknown moves.</summary>
public sealed partial record Dynamics() : Outputs
{
    /// <summary>The rate of each kind of jump.</summary>
    public Tensor Intensities { get; init; } = 0;

    private Named<Forward> Motions { get; init; } = new();

    private Named<Driver> NamedDrivers { get; init; } = new();

    /// <summary>The forward equation of a state.</summary>
    public Forward this[State state]
    {
        get => Motions[state];
        init => Motions = Motions.With(state, value);
    }

    /// <summary>The backward equation of an unknown.</summary>
    public Driver this[Backward unknown]
    {
        get => NamedDrivers[unknown];
        init => NamedDrivers = NamedDrivers.With(unknown, value);
    }

    /// <summary>The same, once it is known to have one equation for each of a model's variables.</summary>
    internal Dynamics Checked(FbsdeModel model) => this with
    {
        Motions = Motions.For(model.States, "drift"),
        NamedDrivers = NamedDrivers.For(model.Unknowns, "driver"),
    };
}
