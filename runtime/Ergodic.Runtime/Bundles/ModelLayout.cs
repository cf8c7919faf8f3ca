using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>
/// How to step, record and check a model through its graphs. A solver states it in its solution, and the
/// <see cref="Manifest"/> stores it unchanged.
/// </summary>
internal abstract record ModelLayout
{
    /// <summary>
    /// The parameters that are inputs of every graph, with their bounds in <see cref="Domain"/>. Null if none are.
    /// </summary>
    [JsonPropertyOrder(FieldOrder.Ranges)]
    public IReadOnlyList<string>? Ranges { get; init; }

    /// <summary>The inputs of the step graph that it also returns, as <see cref="Ports.Next"/>.</summary>
    public required IReadOnlyList<string> States { get; init; }

    public required IReadOnlyList<Shock> Shocks { get; init; }

    /// <summary>The outputs of the step graph that a simulation records.</summary>
    public required IReadOnlyList<string> Observables { get; init; }

    /// <summary>The default step length, in years.</summary>
    public required double Step { get; init; }

    /// <summary>The longest step that training and the certificate take.</summary>
    public required double LongestStep { get; init; }

    /// <summary>Set if the problem ends. The step is then the model's own period, and no other will do.</summary>
    public Horizon? Horizon { get; init; }

    /// <summary>Set if the state holds a distribution of agents on a grid.</summary>
    public AgentLayout? Agents { get; init; }

    /// <summary>Set if the states and shocks are each agent's own, and not the economy's.</summary>
    public IndividualLayout? Individuals { get; init; }

    /// <summary>Results that are stationary moments, and so have a counterpart in a simulation.</summary>
    public IReadOnlyDictionary<string, NamedMoment>? Moments { get; init; }

    /// <summary>The trained domain: bounds on inputs, and on outputs of the step graph.</summary>
    public required IReadOnlyDictionary<string, Bounds> Domain { get; init; }

    public required IReadOnlyList<CheckRule> Checks { get; init; }

    public required IReadOnlyDictionary<string, Numbers> DefaultState { get; init; }

    /// <summary>Places in manifest.json. Other fields come between the ranges and the files.</summary>
    protected static class FieldOrder
    {
        public const int Heading = -2, Ranges = -1, Files = 1;
    }
}

/// <summary>The least and the greatest trained value of each entry of a variable.</summary>
internal sealed record Bounds(Numbers Low, Numbers High);

/// <summary>A statistic of an observable.</summary>
internal sealed record NamedMoment(MomentKind Kind, string Of);

/// <summary>The periods of a finite-horizon problem.</summary>
/// <param name="Periods">Their count.</param>
/// <param name="LastDate">The last date that a simulation records by default.</param>
/// <param name="Antithetic">Whether the paths that measure it come in pairs with opposite Brownian shocks.</param>
/// <param name="Paths">The count of those paths in the certificate.</param>
internal sealed record Horizon(int Periods, double LastDate, bool Antithetic, int Paths);

/// <summary>Agents whom the step graph moves, one to a row.</summary>
/// <param name="Observables">The panel's columns.</param>
/// <param name="Counts">Those of them that hold whole numbers.</param>
internal sealed record IndividualLayout(IReadOnlyList<string> Observables, IReadOnlyList<string> Counts);

/// <summary>
/// Agents with one continuous state and one discrete type, whose distribution is masses of shape [types, nodes].
/// </summary>
internal sealed record AgentLayout(
    string State,
    string Type,
    int Types,
    IReadOnlyList<string> Observables,
    double[] Grid,
    SwitchRecord? Switches = null)
{
    /// <summary>The panel's columns after economy, agent and t.</summary>
    public string[] Columns() =>
        [State, Type, .. Observables, .. Switches is null ? [] : new[] { Switches.Count, Switches.Mark }];
}
