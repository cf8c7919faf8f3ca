namespace Ergodic.Runtime;

/// <summary>How some data were read, in words, for the screen and the report.</summary>
/// <param name="Facts">Pairs of a label and what was found.</param>
/// <param name="Series">A row for each series, under <see cref="SeriesHeadings"/>.</param>
internal sealed record DataSummary(string[][] Facts, string[][] Series)
{
    public static readonly string[] SeriesHeadings = ["series", "data", "model", "observed", "missing", "mean", "sd"];

    public static DataSummary Of(ObservedData data, string path) => new(
        [
            ["file", $"{path}, {data.File.RowCount} rows"],
            ["dates", Dates(data)],
            ["span", data.Timetable.Span],
            ["units", Units(data)],
            ["weights", Weights(data)],
            ["moments", string.Join(", ", data.Moments.Select(moment => moment.Name))],
            ["unused columns", Excerpt.List(data.Unused)],
        ],
        [.. data.Series.Select((_, i) => Row(data, i))]);

    public static string Frequency(double every) => every switch
    {
        1 => "annual",
        0.25 => "quarterly",
        _ when Math.Abs(12 * every - 1) < 1e-4 => "monthly",
        _ => $"{every:G4} years apart",
    };

    private static string Dates(ObservedData data)
    {
        string source =
            data.Dates.Columns.Length == 0 ? "the order of the rows" : string.Join(" and ", data.Dates.Columns);
        return $"{Frequency(data.Timetable.Every)}, from {source}";
    }

    private static string Units(ObservedData data)
    {
        int[] dates = [.. data.Timetable.Rows.Select(rows => rows.Count(row => row >= 0))];
        if (dates is [int only]) return $"one, with {only} dates";
        string lengths = dates.Min() == dates.Max() ? $"{dates[0]}" : $"{dates.Min()} to {dates.Max()}";
        return $"{dates.Length} {(data.UnitsAreAgents ? "agents" : "separate economies")}, from "
            + $"{string.Join(" and ", data.Units.Columns)}, with {lengths} date{(dates.Max() > 1 ? "s" : "")} each";
    }

    // The effective size is Kish's.
    private static string Weights(ObservedData data)
    {
        if (data.Sample.Weights?.SelectMany(unit => unit).ToArray() is not { } weights) return "none";
        double effective = Math.Pow(weights.Sum(), 2) / weights.Sum(weight => weight * weight);
        return $"{data.WeightColumn}; its {weights.Count(weight => weight > 0)} rows above 0 are worth {effective:F0}";
    }

    private static string[] Row(ObservedData data, int index)
    {
        MatchedSeries series = data.Series[index];
        SeriesChoice choice = series.Choice;
        double every = data.Timetable.Every;
        string formula = data.File.Find(choice.Column) + (choice.Per is null ? "" : $" / {choice.Per}")
            + (choice.Scale == 1 ? "" : $" x {choice.Scale:G6}") + (choice.Shift == 0 ? "" : $" + {choice.Shift:G6}")
            + (series.IsGrowthRate && choice.Annualised != true && every != 1 ? ", made a rate a year" : "");
        string variable = series.Variable + (choice.Flow ? ", period's average" : "");

        Term term = new(choice.Name, index, []);
        int observed = data.Raw.Sum(unit => unit[index].Count(double.IsFinite));
        return
        [
            choice.Name,
            Steps(formula, series.OfData),
            Steps(variable, [.. series.OfModel, .. series.OfBoth]),
            $"{observed}",
            $"{data.Raw.Sum(unit => unit[index].Length) - observed}",
            Measure(new SampleMean()),
            Measure(new StandardDeviation()),
        ];

        string Steps(string first, Transform[] then) =>
            string.Join(", ", [first, .. then.Select(x => x.Describe(every))]);

        string Measure(SampleStatistic statistic) =>
            $"{new SeriesMoment("", statistic, [term]).Measure(data.Sample).Value:G4}";
    }
}
