using System.Globalization;

namespace Ergodic.Runtime;

/// <summary>simulation.json: what was simulated, from which bundle, and so which files make up the dataset.</summary>
/// <param name="Format">Rises when older releases could not read the dataset.</param>
/// <param name="Model">The model's name.</param>
/// <param name="Bundle">The bundle's hash.</param>
/// <param name="Settings">What was asked for.</param>
/// <param name="AggregateRisk">Whether the aggregates were random at all.</param>
/// <param name="Aggregates">The columns of the aggregates, after economy and t.</param>
/// <param name="Panel">The agents' columns, after economy, agent and t.</param>
/// <param name="Discrete">
/// Those of them that hold whole numbers: the type, then the count of switches if there is one.
/// </param>
/// <param name="Optional">Those that may be null.</param>
internal sealed record DatasetIndex(
    int Format, string Model, string Bundle, Plan Settings, bool AggregateRisk,
    string[] Aggregates, string[] Panel, string[] Discrete, string[] Optional)
{
    public const int NewestFormat = 1;
    public const string AggregateFolder = "aggregates", PanelFolder = "panel", MomentsFile = "moments.parquet";
    public const string EconomyColumn = "economy", AgentColumn = "agent", TimeColumn = "t";

    public static readonly FolderLayout Layout = new(
        "simulation", "simulation.json", [AggregateFolder, PanelFolder, MomentsFile],
        (index, _) => [.. FolderLayout.FilesOf(index), MomentsFile]);

    public DomainReport Domain { get; init; } = new(0, 0, []);

    /// <inheritdoc cref="ModelLayout.Moments"/>
    public IReadOnlyDictionary<string, NamedMoment>? Moments { get; init; }

    /// <summary>The units and meanings of the columns, by variable.</summary>
    public IReadOnlyDictionary<string, Variable>? Variables { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The SHA-256 of each part.</summary>
    public IReadOnlyDictionary<string, string> Files { get; init; } = new Dictionary<string, string>();

    public static DatasetIndex For(Bundle bundle, Plan plan, bool aggregateRisk)
    {
        AgentLayout? agents = plan.Agents > 0 ? bundle.Manifest.Agents : null;
        IndividualLayout? individuals = plan.Agents > 0 ? bundle.Manifest.Individuals : null;
        return new(
            NewestFormat, bundle.Model, bundle.Hash, plan, aggregateRisk,
            Aggregates: [.. bundle.Manifest.Observables.SelectMany(bundle.Manifest.Columns)],
            Panel: [.. agents?.Columns() ?? individuals?.Observables ?? []],
            Discrete: [.. individuals?.Counts ?? new[] { agents?.Type, agents?.Switches?.Count }.OfType<string>()],
            Optional: agents?.Switches is { } switches ? [switches.Count, switches.Mark] : [])
        {
            Moments = bundle.Manifest.Moments,
            Variables = bundle.Manifest.RecordedVariables(panel: plan.Agents > 0),
        };
    }

    public static string AggregatePart(Block economies) => $"{AggregateFolder}/part-{economies.Index:D5}.parquet";

    public static string PanelPart(Block economies, Block agents) =>
        $"{PanelFolder}/part-{economies.Index:D5}-{agents.Index:D5}.parquet";

    /// <summary>The name of every part, relative to the folder.</summary>
    public IEnumerable<string> Parts()
    {
        foreach (Block economies in Settings.EconomyBlocks)
        {
            yield return AggregatePart(economies);
            foreach (Block agents in Settings.AgentBlocks) yield return PanelPart(economies, agents);
        }
    }

    public Dictionary<string, string> HashParts(Func<string, string> pathOf, Workers workers) =>
        FileHashes.Of([.. Parts()], pathOf, workers);

    public IEnumerable<(string Name, Type Type)> AggregateColumns() =>
    [
        (EconomyColumn, typeof(int)),
        (TimeColumn, typeof(double)),
        .. Aggregates.Select(name => (name, typeof(double))),
    ];

    public IEnumerable<(string Name, Type Type)> PanelColumns()
    {
        return
        [
            (EconomyColumn, typeof(int)),
            (AgentColumn, typeof(int)),
            (TimeColumn, typeof(double)),
            .. Panel.Select(name => (name, TypeOf(name))),
        ];

        Type TypeOf(string name) =>
            Optional.Contains(name) ? typeof(double?) : Discrete.Contains(name) ? typeof(int) : typeof(double);
    }

    /// <summary>What every Parquet file says of itself.</summary>
    public IReadOnlyDictionary<string, string> Metadata() => Metadata(Format, Model, Bundle, Settings);

    public static Dictionary<string, string> Metadata(int format, string model, string bundle, Plan settings) => new()
    {
        ["ergodic.format"] = format.ToString(CultureInfo.InvariantCulture),
        ["ergodic.model"] = model,
        ["ergodic.bundle"] = bundle,
        ["ergodic.settings"] = Json.Write(settings),
    };
}
