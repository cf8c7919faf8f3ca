using Tomlyn.Syntax;

namespace Ergodic.Runtime;

/// <summary>One series: where it is in the data and in the model, and how each is transformed.</summary>
/// <param name="Name">What moments call it.</param>
/// <param name="Origin">Where the user defined it, for a message.</param>
internal sealed record SeriesChoice(string Name, string Origin)
{
    public string Column { get; init; } = Name;

    public string Model { get; init; } = Name;

    /// <summary>A column that divides the data's, such as the population.</summary>
    public string? Per { get; init; }

    public double Scale { get; init; } = 1;

    public double Shift { get; init; }

    /// <summary>Whether both are then taken in logarithms.</summary>
    public bool Log { get; init; }

    /// <summary>Whether the model's is averaged over each period, and not read at its start.</summary>
    public bool Flow { get; init; }
}

/// <summary>
/// The TOML file that goes with data. docs/estimation.md describes it. What it leaves out is worked out.
/// </summary>
internal sealed record DataChoices
{
    private static readonly string[] Keys = ["time", "unit", "moments", "lags"];
    private static readonly string[] SeriesKeys = ["column", "model", "per", "scale", "shift", "log", "flow"];

    public string[]? Time { get; init; }

    public string? Unit { get; init; }

    public int? Lags { get; init; }

    public (string Name, string Origin)[]? Moments { get; init; }

    public SeriesChoice[] Series { get; init; } = [];

    public static DataChoices Read(string path)
    {
        const string Remedy = "Write names in quotes, as in moments = [\"mean_K\", \"sd_K\"].";
        DocumentSyntax document = TomlFile.Read(path, Remedy);
        Reader reader = new(path);
        DataChoices choices = new();
        foreach ((string key, ValueSyntax value) in reader.Pairs(document.KeyValues, Keys))
        {
            choices = key switch
            {
                "time" when reader.Texts(value) is { Length: 1 or 2 } columns =>
                    choices with { Time = [.. columns.Select(x => x.Text)] },
                "time" => throw reader.Fault(
                    value, "time takes one column of dates, or one of years and one of quarters or months."),
                "unit" => choices with { Unit = reader.Text(value) },
                "moments" => choices with { Moments = reader.Texts(value) },
                _ => value is IntegerValueSyntax { Value: >= 0 and < 100_000 } lags
                    ? choices with { Lags = (int)lags.Value }
                    : throw reader.Fault(value, "lags takes a whole number from 0."),
            };
        }

        SeriesChoice[] series = [.. document.Tables.SelectMany(reader.Series)];
        return series.CountBy(x => x.Name).FirstOrDefault(x => x.Value > 1).Key is { } twice
            ? throw new InputException(
                $"{series.Last(x => x.Name == twice).Origin}: the series {Excerpt.Quote(twice)} is defined twice.")
            : choices with { Series = series };
    }

    private sealed class Reader(string path)
    {
        public InputException Fault(SyntaxNode node, string message) => new($"{Locate(node)}: {message}");

        public IEnumerable<(string Key, ValueSyntax Value)> Pairs(IEnumerable<KeyValueSyntax> pairs, string[]? known)
        {
            HashSet<string> seen = [];
            foreach (KeyValueSyntax pair in pairs)
            {
                string key = string.Join('.', TomlFile.Parts(pair.Key!));
                if (known?.Contains(key) == false)
                {
                    throw Fault(pair.Key!, $"unknown key {Excerpt.Quote(key)}.{Spelling.Suggestion(key, known)} "
                        + $"The keys here are {string.Join(", ", known)}.");
                }
                if (!seen.Add(key)) throw Fault(pair.Key!, $"{Excerpt.Quote(key)} is given twice.");
                yield return (key, pair.Value!);
            }
        }

        public IEnumerable<SeriesChoice> Series(TableSyntaxBase table) => TomlFile.Parts(table.Name!) switch
        {
            ["series"] => Pairs(table.Items, null).Select(x => x.Value is InlineTableSyntax inline
                ? Define(x.Key, inline, inline.Items.Select(item => item.KeyValue!))
                : new(x.Key, Locate(x.Value)) { Column = Text(x.Value) }),
            ["series", string name] => [Define(name, table, table.Items)],
            _ => throw Fault(table, "the only tables are [series] and [series.NAME]."),
        };

        public string Text(ValueSyntax value) => value is StringValueSyntax { Value: { } text }
            ? text.Trim()
            : throw Fault(value, "a name in quotes belongs here.");

        public (string Text, string Origin)[] Texts(ValueSyntax value) =>
            [.. (value is ArraySyntax array ? array.Items.Select(item => item.Value!) : [value])
                .Select(x => (Text(x), Locate(x)))];

        private SeriesChoice Define(string name, SyntaxNode node, IEnumerable<KeyValueSyntax> pairs) =>
            Pairs(pairs, SeriesKeys).Aggregate(new SeriesChoice(name, Locate(node)), (series, x) => x.Key switch
            {
                "column" => series with { Column = Text(x.Value) },
                "model" => series with { Model = Text(x.Value) },
                "per" => series with { Per = Text(x.Value) },
                "scale" => series with { Scale = Number(x.Value) },
                "shift" => series with { Shift = Number(x.Value) },
                "log" => series with { Log = Flag(x.Value) },
                _ => series with { Flow = Flag(x.Value) },
            });

        private double Number(ValueSyntax value) =>
            TomlFile.Number(value) ?? throw Fault(value, "a finite number belongs here.");

        private bool Flag(ValueSyntax value) =>
            TomlFile.Number(value) is double number and (0 or 1)
                ? number == 1
                : throw Fault(value, "true or false belongs here.");

        private string Locate(SyntaxNode node) => $"{path}, line {node.Span.Start.Line + 1}";
    }
}
