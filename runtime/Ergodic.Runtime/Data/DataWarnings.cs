using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>Signs that data which could be read are not what they were taken for.</summary>
internal static partial class DataWarnings
{
    private const int LeastDates = 20;

    // A filter leaves a mean of almost exactly 0: here, as a share of the standard deviation.
    private const double CentredMean = 0.02;

    // A series has a trend if a line leaves less than this share of its standard deviation.
    private const double LeftByTrend = 0.25;

    // Means are far apart at this many standard deviations of the data, and standard deviations at this ratio.
    private const double FarMeans = 10, FarSpreads = 10;

    // A moment has few observations below this share of its series'.
    private const double FewObservations = 0.1;

    /// <summary>Those that the data show by themselves.</summary>
    public static IEnumerable<string> OfData(ObservedData data, Manifest manifest) =>
    [
        .. OfLayout(data), .. data.Series.SelectMany((_, i) => OfSeries(data, i)), .. OfLevels(data, manifest),
        .. OfMoments(data),
    ];

    /// <summary>Those that show beside a replica from the model.</summary>
    public static IEnumerable<string> BesideModel(ObservedData data, Observations replica)
    {
        foreach (Term term in data.Moments.Select(moment => moment.Terms[0]).DistinctBy(term => term.Name))
        {
            (double mean, double sd) = MeanAndSd(term, data.Sample);
            (double modelMean, double modelSd) = MeanAndSd(term, replica);
            bool isInLevels = !term.DependsOnFrequency && data.Series[term.Series].Choice.Filter is null;
            bool meansDiffer = isInLevels && Math.Abs(mean - modelMean) > FarMeans * Math.Max(sd, modelSd);
            if (!meansDiffer && !(Math.Abs(Math.Log(sd / modelSd)) > Math.Log(FarSpreads))) continue;
            yield return $"{term.Name} has mean {mean:G3} and sd {sd:G3} in the data, but {modelMean:G3} and "
                + $"{modelSd:G3} in the model at the estimate. If their units differ, give the series a scale, such as "
                + "0.01 for per cent; if the data were filtered, say so with filter and filtered.";
        }
    }

    private static IEnumerable<string> OfLayout(ObservedData data)
    {
        (string header, string[] unused) = (data.File.Header, data.Unused);
        if (data.Dates.Columns.Length == 0 && data.Choices.Time is null && data.Raw.Any(unit => unit[0].Length > 1))
        {
            string among = unused.Length > 0 ? $" among {Excerpt.List(unused)}" : "";
            yield return $"{header}: no column of dates was found{among}, so the rows were taken to run forward "
                + $"in time with no gap. Name the column as time {DataChoices.InTheFile}, or write time = [].";
        }
        if (data.Series.FirstOrDefault(x => x.IsAgents) is { } own && data.Raw.Length == 1 && data.Choices.Unit is null)
        {
            yield return $"{header}: {own.Variable} is an agent's own variable, so the rows were taken for one agent's "
                + $"history. To state that, write unit = [] {DataChoices.InTheFile}. If each row is an agent, write "
                + $"unit = \"{DataUnits.EachRow}\"; if the series is an aggregate, name that as its model.";
        }

        // Surveys ship replicate weights beside the one to use.
        string[] weights = [.. unused.Where(name => WeightName().IsMatch(name))
            .OrderBy(name => name.Contains("rep", StringComparison.OrdinalIgnoreCase))];
        if (data.Choices.Weight is null && weights.Length > 0)
        {
            yield return $"{header}: no survey weights were used, though there is {Excerpt.List(weights)}. To use "
                + $"them, write weight = {DataChoices.Written(weights[0])} {DataChoices.InTheFile}; "
                + "if not, weight = [].";
        }
    }

    private static IEnumerable<string> OfSeries(ObservedData data, int index)
    {
        (MatchedSeries series, double every) = (data.Series[index], data.Timetable.Every);
        (SeriesChoice choice, string column) = (series.Choice, data.File.Find(series.Choice.Column)!);
        if (data.Choices.Series.Length == 0 && column != series.Variable)
        {
            yield return $"{choice.Origin}: column {Excerpt.Quote(column)} was taken for the model's "
                + $"{series.Variable}. To state that, name the series under [series] {DataChoices.InTheFile}.";
        }
        if (series.IsGrowthRate && choice.Annualised is null && every != 1)
        {
            yield return $"{choice.Origin}: column {Excerpt.Quote(column)} was taken for the growth over one period, "
                + $"and multiplied by {1 / every:G4} to make it a rate a year. To state that, give the series "
                + "annualised = false; if it is a rate a year already, annualised = true.";
        }

        int[] intervals = [.. data.Raw.SelectMany(unit =>
        {
            int[] dates = [.. unit[index].Index().Where(x => double.IsFinite(x.Item)).Select(x => x.Index)];
            return dates.Zip(dates.Skip(1), (before, now) => now - before);
        })];
        if (intervals.Length > 0 && intervals.Min() > 1)
        {
            yield return $"{choice.Origin}: {choice.Name} is observed {intervals.Min()} dates apart or more, but its "
                + $"growth, lags and flows are those of {DataSummary.Frequency(every)} data. "
                + "Keep the rows of one frequency.";
        }
        if (data.UnitsAreAgents && !series.IsAgents && DiffersWithinEconomy(data, index))
        {
            yield return $"{choice.Origin}: the model's {series.Variable} is an aggregate, which agents share, but "
                + $"column {Excerpt.Quote(column)} differs between them at one date. If it is their own, leave it out.";
        }
    }

    private static bool DiffersWithinEconomy(ObservedData data, int series) => (
        from unit in data.Raw.Index()
        from date in unit.Item[series].Index()
        where double.IsFinite(date.Item)
        group date.Item by (data.Economies[unit.Index], Math.Round(data.Timetable.Years(unit.Index, date.Index), 6)))
        .Any(values => values.Min() != values.Max());

    private static IEnumerable<string> OfMoments(ObservedData data) =>
        from moment in data.Moments
        let count = moment.Places(data.Sample).Count
        where count < FewObservations * data.Raw.Sum(unit => unit[moment.Terms[0].Series].Count(double.IsFinite))
        select $"{moment.Name} rests on only {count} observations, since few units have all the dates that it needs.";

    private static IEnumerable<string> OfLevels(ObservedData data, Manifest manifest)
    {
        foreach ((Term term, SeriesChoice choice) in Unfiltered(data))
        {
            if (data.Sample.Units.Max(unit => unit[term.Series].Count(double.IsFinite)) < LeastDates) continue;
            (double mean, double sd) = MeanAndSd(term, data.Sample);
            string subject = $"{choice.Origin}: the series {choice.Name}";
            if (Math.Abs(mean) < CentredMean * sd && choice.Filtered is null)
            {
                yield return $"{subject} has a mean of 0, as if it were filtered already, and the model's is not. If "
                    + "so, give it filtered = true and its filter, as in filter = \"hp\"; if not, filtered = false.";
            }

            double left = MeanAndSd(term.Then("linear", new LinearDetrending()), data.Sample).Sd;
            if (left < LeftByTrend * sd && manifest.Horizon is null && data.Sample.Units.Length == 1)
            {
                yield return $"{subject} is mostly a trend, which its moments will measure. If the model has none, "
                    + "give the series a filter, as in log = true and filter = \"hp\", or match its growth rate.";
            }
        }
    }

    // The series that some moment takes in levels or logarithms.
    private static IEnumerable<(Term Term, SeriesChoice Choice)> Unfiltered(ObservedData data) =>
        from term in data.Moments.Select(moment => moment.Terms[0]).DistinctBy(term => term.Name)
        let series = data.Series[term.Series]
        where !term.DependsOnFrequency && series.Choice.Filter is null && series.OfVariable.All(x => x is Logarithm)
        select (term, series.Choice);

    private static (double Mean, double Sd) MeanAndSd(Term term, Observations sample) => (
        new SeriesMoment("", new SampleMean(), [term]).Measure(sample).Value,
        new SeriesMoment("", new StandardDeviation(), [term]).Measure(sample).Value);

    [GeneratedRegex("(?i)weight|wgt|wght|^wt|wt[0-9]*$|^pw$|^mass$")]
    private static partial Regex WeightName();
}
