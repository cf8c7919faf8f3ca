using System.Globalization;
using Tomlyn.Syntax;

namespace Ergodic.Runtime;

/// <summary>Reads <see cref="DataChoices"/>.</summary>
internal sealed class ChoicesFile(string path)
{
    private static readonly string[] Keys =
        ["time", "unit", "moments", "lags", "weight", "missing", "counts", "origin", "sheet"];
    private static readonly string[] FilterKeys = ["lambda", "horizon", "order"];
    private static readonly string[] SeriesKeys =
        ["column", "model", "per", "scale", "shift", "log", "flow", "filter", "filtered", "annualised", .. FilterKeys];

    public DataChoices Read()
    {
        const string Remedy = "Write names in quotes, as in moments = [\"mean_K\", \"sd_K\"].";
        DocumentSyntax document = TomlFile.Read(path, Remedy);
        DataChoices choices = Pairs(document.KeyValues, Keys).Aggregate(new DataChoices(), With);
        SeriesChoice[] series = [.. document.Tables.SelectMany(Series)];
        return series.CountBy(x => x.Name).FirstOrDefault(x => x.Value > 1).Key is { } twice
            ? throw new InputException(
                $"{series.Last(x => x.Name == twice).Origin}: the series {Excerpt.Quote(twice)} is defined twice.")
            : choices with { Series = series };
    }

    private static IEnumerable<ValueSyntax> Items(ValueSyntax value) =>
        value is ArraySyntax array ? array.Items.Select(item => item.Value!) : [value];

    private DataChoices With(DataChoices choices, (string Key, ValueSyntax Value) pair) => pair switch
    {
        ("time", var value) => choices with
        {
            Time = Texts(value) is { Length: <= 2 } columns
                ? columns
                : throw Fault(value, "time takes one column of dates, or one of years and one of quarters or months."),
        },
        ("weight", var value) => choices with
        {
            Weight = Texts(value) is { Length: <= 1 } column ? column : throw Fault(value, "weight takes one column."),
        },
        ("counts", var value) => choices with
        {
            Counts = CountedDates.Parse(Text(value)) ?? throw Fault(
                value, $"counts takes words such as \"days since 1960\", in {Excerpt.List(CountedDates.Units)}."),
        },
        ("origin", StringValueSyntax { Value: "first" }) => choices with { OriginIsFirstDate = true },
        ("origin", var value) => choices with { Origin = Date(value) },
        ("unit", var value) => choices with { Unit = Texts(value) },
        ("sheet", var value) => choices with { Sheet = Text(value) },
        ("missing", var value) => choices with { Missing = [.. Items(value).Select(Code)] },
        ("moments", var value) => choices with { Moments = [.. Items(value).Select(x => (Text(x), Locate(x)))] },
        (_, var value) => choices with { Lags = Whole(value, least: 0) },
    };

    private IEnumerable<(string Key, ValueSyntax Value)> Pairs(IEnumerable<KeyValueSyntax> pairs, string[]? known)
    {
        HashSet<string> seen = [];
        foreach (KeyValueSyntax pair in pairs)
        {
            string key = string.Join('.', TomlFile.Parts(pair.Key!));
            if (known == SeriesKeys && Keys.Contains(key))
                throw Misplaced(pair, key);
            if (known?.Contains(key) == false)
            {
                throw Fault(pair.Key!, $"unknown key {Excerpt.Quote(key)}.{Spelling.Suggestion(key, known)} "
                    + $"The keys here are {string.Join(", ", known)}.");
            }
            if (!seen.Add(key)) throw Fault(pair.Key!, $"{Excerpt.Quote(key)} is given twice.");
            yield return (key, pair.Value!);
        }
    }

    private IEnumerable<SeriesChoice> Series(TableSyntaxBase table) => TomlFile.Parts(table.Name!) switch
    {
        ["series"] => Pairs(table.Items, null).Select(x => x.Value switch
        {
            InlineTableSyntax inline => Define(x.Key, inline, inline.Items.Select(item => item.KeyValue!)),
            _ when Keys.Contains(x.Key) => throw Misplaced(x.Value, x.Key),
            _ => new(x.Key, Locate(x.Value)) { Column = Text(x.Value) },
        }),
        ["series", string name] => [Define(name, table, table.Items)],
        _ => throw Fault(table, "the only tables are [series] and [series.NAME]."),
    };

    private SeriesChoice Define(string name, SyntaxNode node, IEnumerable<KeyValueSyntax> pairs)
    {
        Dictionary<string, ValueSyntax> given = Pairs(pairs, SeriesKeys).ToDictionary();
        SeriesChoice series = new(name, Locate(node))
        {
            Column = Optional("column", Text) ?? name,
            Model = Optional("model", Text) ?? name,
            Per = Optional("per", Text),
            Scale = Optional<double?>("scale", value => Number(value)) ?? 1,
            Shift = Optional("shift", Number),
            Log = Optional("log", Flag),
            Flow = Optional("flow", Flag),
            Filtered = Optional<bool?>("filtered", value => Flag(value)),
            Annualised = Optional<bool?>("annualised", value => Flag(value)),
            Filter = Optional("filter", Filter),
        };
        foreach (string key in FilterKeys.Where(given.ContainsKey))
        {
            string owner = key == "lambda" ? "hp" : "hamilton";
            if (Optional("filter", Text)?.ToLowerInvariant() != owner)
                throw Fault(given[key], $"{key} goes with filter = \"{owner}\".");
        }
        return series is { Filtered: true, Filter: null }
            ? throw Fault(given["filtered"], "filtered needs the filter that the data passed, as in filter = \"hp\".")
            : series;

        T? Optional<T>(string key, Func<ValueSyntax, T> read) =>
            given.TryGetValue(key, out ValueSyntax? value) ? read(value) : default;

        int? Count(string key) => Optional<int?>(key, value => Whole(value, least: 1));

        Transform Filter(ValueSyntax value) => Text(value).ToLowerInvariant() switch
        {
            "hp" => new HodrickPrescottFilter(Optional<double?>("lambda", lambda => Positive(lambda))),
            "hamilton" => new HamiltonFilter(Count("horizon"), Count("order")),
            "difference" or "diff" => new Difference(),
            "linear" => new LinearDetrending(),
            _ => throw Fault(value, "the filters are hp, hamilton, difference and linear."),
        };
    }

    private string Text(ValueSyntax value) => value is StringValueSyntax { Value: { } text }
        ? text.Trim()
        : throw Fault(value, "a name in quotes belongs here.");

    private string[] Texts(ValueSyntax value) => [.. Items(value).Select(Text)];

    private string Code(ValueSyntax value) =>
        TomlFile.Number(value)?.ToString(CultureInfo.InvariantCulture) ?? Text(value);

    private double Date(ValueSyntax value) => TomlFile.Number(value)
        ?? (value is StringValueSyntax && DateText.Parse(Text(value))
            is { Kind: DateKind.Quarter or DateKind.Month, IsInCalendar: true } date
            ? date.Months / 12.0
            : throw Fault(value, "origin takes a number, a date such as \"1990Q1\", or \"first\"."));

    private double Number(ValueSyntax value) =>
        TomlFile.Number(value) ?? throw Fault(value, "a finite number belongs here.");

    private double Positive(ValueSyntax value) =>
        Number(value) is > 0 and <= 1e12 and double number
            ? number
            : throw Fault(value, "give above 0, and up to 1e12.");

    private int Whole(ValueSyntax value, int least) =>
        value is IntegerValueSyntax { Value: < 100_000 } whole && whole.Value >= least
            ? (int)whole.Value
            : throw Fault(value, $"a whole number from {least} belongs here.");

    private bool Flag(ValueSyntax value) => TomlFile.Number(value) is double number and (0 or 1)
        ? number == 1
        : throw Fault(value, "true or false belongs here.");

    // TOML puts a line that is added at the end of a file into the last table.
    private InputException Misplaced(SyntaxNode node, string key) =>
        Fault(node, $"{key} is for all the series. Move it to the top of the file, above any line in brackets.");

    private InputException Fault(SyntaxNode node, string message) => new($"{Locate(node)}: {message}");

    private string Locate(SyntaxNode node) => $"{path}, line {node.Span.Start.Line + 1}";
}
