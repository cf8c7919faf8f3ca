using System.Diagnostics.CodeAnalysis;
using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>manifest.json: all that the runtime knows of a model. docs/bundle.md describes each field.</summary>
internal sealed record Manifest : ModelLayout
{
    public const int NewestFormat = 2;

    [JsonConstructor]
    public Manifest()
    {
    }

    /// <summary>Copies a solution's layout, and adds what was solved and how.</summary>
    [SetsRequiredMembers]
    public Manifest(
        ModelLayout layout,
        string model,
        string description,
        IReadOnlyDictionary<string, Numbers> parameters,
        long seed,
        string preset,
        IReadOnlyDictionary<string, string> versions,
        IReadOnlyDictionary<string, Variable> variables)
        : base(layout)
    {
        Model = model;
        Description = description;
        Parameters = parameters;
        Seed = seed;
        Preset = preset;
        Versions = versions;
        Variables = variables;
    }

    [JsonPropertyOrder(FieldOrder.Heading)]
    public int Format { get; init; } = NewestFormat;

    [JsonPropertyOrder(FieldOrder.Heading)]
    public required string Model { get; init; }

    [JsonPropertyOrder(FieldOrder.Heading)]
    public required string Description { get; init; }

    /// <summary>Every parameter. One that has a range stands here at its usual value.</summary>
    [JsonPropertyOrder(FieldOrder.Heading)]
    public required IReadOnlyDictionary<string, Numbers> Parameters { get; init; }

    public IReadOnlyDictionary<string, Numbers> Results { get; init; } = new Dictionary<string, Numbers>();

    public required long Seed { get; init; }

    public required string Preset { get; init; }

    public required IReadOnlyDictionary<string, string> Versions { get; init; }

    /// <summary>Every input and output of every graph.</summary>
    public required IReadOnlyDictionary<string, Variable> Variables { get; init; }

    /// <summary>The SHA-256 of every other file.</summary>
    [JsonPropertyOrder(FieldOrder.Files)]
    public IReadOnlyDictionary<string, string> Files { get; init; } = new Dictionary<string, string>();

    /// <summary>The parameters that have a range.</summary>
    internal IReadOnlyList<string> Ranged => Ranges ?? [];

    /// <summary>The value of a ranged parameter at some share of the way through its range.</summary>
    public double InRange(string parameter, double share) =>
        Domain[parameter].Low.Value * (1 - share) + Domain[parameter].High.Value * share;

    /// <summary>A variable's entries as table columns: name, name_1 or name_1_2.</summary>
    public IEnumerable<string> Columns(string variable)
    {
        IEnumerable<string> names = [variable];
        foreach (int length in Variables[variable].Shape)
            names = names.SelectMany(name => Enumerable.Range(1, length).Select(i => $"{name}_{i}"));
        return names;
    }

    /// <summary>The agents' own variables that can be series of data.</summary>
    public string[] AgentVariables() =>
        Agents is { } agents ? [agents.State, agents.Type, .. agents.Observables] : [.. Individuals?.Observables ?? []];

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
