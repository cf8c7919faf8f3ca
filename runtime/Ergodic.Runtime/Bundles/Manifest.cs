namespace Ergodic.Runtime;

/// <summary>manifest.json: all that the runtime knows of a model. docs/bundle.md describes each field.</summary>
internal sealed record Manifest
{
    public const int NewestFormat = 1;

    public int Format { get; init; } = NewestFormat;

    public required string Model { get; init; }

    public required string Description { get; init; }

    public required IReadOnlyDictionary<string, Numbers> Parameters { get; init; }

    /// <summary>
    /// The parameters that are inputs of every graph. Their ranges are in the domain, and their usual values above.
    /// </summary>
    public IReadOnlyList<string>? Ranges { get; init; }

    public IReadOnlyDictionary<string, Numbers> Results { get; init; } = new Dictionary<string, Numbers>();

    public required long Seed { get; init; }

    public required string Preset { get; init; }

    public required IReadOnlyDictionary<string, string> Versions { get; init; }

    /// <summary>Every input and output of every graph.</summary>
    public required IReadOnlyDictionary<string, Variable> Variables { get; init; }

    /// <summary>The inputs of the step graph that it also returns, as <see cref="Ports.Next"/>.</summary>
    public required IReadOnlyList<string> States { get; init; }

    public required IReadOnlyList<Shock> Shocks { get; init; }

    /// <summary>The outputs of the step graph that a simulation records.</summary>
    public required IReadOnlyList<string> Observables { get; init; }

    /// <summary>The default step length, in years.</summary>
    public required double Step { get; init; }

    /// <summary>The longest step that training and the certificate take.</summary>
    public required double LongestStep { get; init; }

    /// <summary>If the problem ends. The step is then the model's own period, and no other will do.</summary>
    public Horizon? Horizon { get; init; }

    public AgentLayout? Agents { get; init; }

    /// <summary>If the states and shocks are each agent's own, and not the economy's.</summary>
    public IndividualLayout? Individuals { get; init; }

    /// <summary>Results that are stationary moments, and so have a counterpart in a simulation.</summary>
    public IReadOnlyDictionary<string, NamedMoment>? Moments { get; init; }

    /// <summary>Bounds on inputs, and on outputs of the step graph.</summary>
    public required IReadOnlyDictionary<string, Bounds> Domain { get; init; }

    public required IReadOnlyList<CheckRule> Checks { get; init; }

    public required IReadOnlyDictionary<string, Numbers> DefaultState { get; init; }

    /// <summary>The SHA-256 of every other file.</summary>
    public IReadOnlyDictionary<string, string> Files { get; init; } = new Dictionary<string, string>();

    internal IReadOnlyList<string> Ranged => Ranges ?? [];

    /// <summary>The value of a ranged parameter at some share of the way through its range.</summary>
    public double InRange(string parameter, double share) =>
        Domain[parameter].Low.Value * (1 - share) + Domain[parameter].High.Value * share;

    /// <summary>A variable's entries as table columns: name, name_1 or name_1_2.</summary>
    public IEnumerable<string> Columns(string variable) => Variables[variable].Shape.Aggregate(
        (IEnumerable<string>)[variable],
        (names, length) => names.SelectMany(name => Enumerable.Range(1, length).Select(i => $"{name}_{i}")));

    /// <summary>The variables that a simulation records, with or without a panel of agents.</summary>
    public Dictionary<string, Variable> RecordedVariables(bool panel)
    {
        IEnumerable<string> ofAgents = panel ? Agents?.Columns() ?? Individuals?.Observables ?? [] : [];
        Dictionary<string, Variable> recorded = Observables.Union(ofAgents)
            .Where(Variables.ContainsKey)
            .ToDictionary(name => name, name => Variables[name]);
        if (Agents?.Switches is { } switches && recorded.TryGetValue(switches.Observable, out Variable? marked))
        {
            string markMeaning = $"{switches.Observable} at the latest switch of type";
            recorded[switches.Count] = new([], "", "switches of type since the last row");
            recorded[switches.Mark] = marked with { Description = markMeaning };
        }
        return recorded;
    }
}

/// <summary>
/// What one input or output means. The shape leaves out the batch. With Levels, it is one of 0, 1 ... Levels - 1.
/// </summary>
internal sealed record Variable(int[] Shape, string Unit, string Description, int? Levels = null)
{
    /// <summary>Refuses a value that the variable cannot take.</summary>
    public void Check(double value, Func<string> place)
    {
        if (!double.IsFinite(value)) throw new InputException($"{place()}: {value} is not a finite number.");
        if (Levels is int levels && !(double.IsInteger(value) && value >= 0 && value < levels))
        {
            throw new InputException(
                $"{place()}: {value} is not one of {string.Join(", ", Enumerable.Range(0, levels))} ({Description}).");
        }
    }

    public void CheckColumn(Table table, string column)
    {
        IReadOnlyList<double> values = table[column];
        int row = 0;
        Func<string> place = () => table.Locate(row, column);
        for (; row < values.Count; row++) Check(values[row], place);
    }
}

/// <summary>A statistic of an observable.</summary>
internal sealed record NamedMoment(MomentKind Kind, string Of);

/// <summary>Agents whom the step graph moves, one to a row. The panel has their observables, and Counts are whole.</summary>
internal sealed record IndividualLayout(IReadOnlyList<string> Observables, IReadOnlyList<string> Counts);

/// <summary>The periods of a finite-horizon problem.</summary>
/// <param name="Periods">Their count.</param>
/// <param name="LastDate">The last date that a simulation records by default.</param>
/// <param name="Antithetic">Whether the paths that measure it come in pairs with opposite Brownian shocks.</param>
/// <param name="Paths">The count of those paths in the certificate.</param>
internal sealed record Horizon(int Periods, double LastDate, bool Antithetic, int Paths);

internal sealed record Bounds(Numbers Low, Numbers High);

/// <summary>
/// Agents with one continuous state and one discrete type, whose distribution is masses of shape [types, nodes].
/// </summary>
internal sealed record AgentLayout(
    string State, string Type, int Types, IReadOnlyList<string> Observables, double[] Grid, SwitchRecord? Switches = null)
{
    /// <summary>The panel's columns after economy, agent and t.</summary>
    public string[] Columns() =>
        [State, Type, .. Observables, .. Switches is null ? [] : new[] { Switches.Count, Switches.Mark }];
}

/// <summary>How to measure one line of the certificate from an output of the residual graph.</summary>
/// <param name="Name">The line's name.</param>
/// <param name="Description">What it measures, and in which units.</param>
/// <param name="Output">An error, or with <paramref name="Damping"/> an equation's <see cref="LinearSystem"/>.</param>
/// <param name="Statistic">How the entries at all states become one number.</param>
/// <param name="Over">Which states.</param>
/// <param name="Limit">The most that passes.</param>
/// <param name="Damping">The rate at which the economy undoes an error, for <see cref="BackwardSweep"/>.</param>
internal sealed record CheckRule(
    string Name, string Description, string Output, Statistic Statistic, Coverage Over, double Limit, double? Damping = null);

internal enum Coverage
{
    /// <summary>Paths from draws across the trained domain.</summary>
    Domain,

    /// <summary>Paths on which the economy finds itself, some time after the default state.</summary>
    Simulated,

    /// <summary>Independent draws across the trained domain.</summary>
    Drawn,

    /// <summary>The means of an output of the terminal graph, over whole paths.</summary>
    Paths,

    /// <summary>One of the two figures of <see cref="Optimality"/>.</summary>
    Optimum,
}
