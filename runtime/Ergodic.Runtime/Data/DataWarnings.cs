namespace Ergodic.Runtime;

/// <summary>Signs that a series is not what the model's variable is.</summary>
internal static class DataWarnings
{
    private const int LeastDates = 20;

    // A filter leaves a mean of almost exactly 0: here, as a share of the standard deviation.
    private const double CentredMean = 0.02;

    // A series has a trend if a line leaves less than this share of its standard deviation.
    private const double LeftByTrend = 0.25;

    // Means are far apart at this many standard deviations of the data, and standard deviations at this ratio.
    private const double FarMeans = 10, FarSpreads = 10;

    /// <summary>Those that the data show by themselves.</summary>
    public static IEnumerable<string> OfData(ObservedData data, Manifest manifest)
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

    // The series that some moment takes in levels or logarithms.
    private static IEnumerable<(Term Term, SeriesChoice Choice)> Unfiltered(ObservedData data) =>
        from term in data.Moments.Select(moment => moment.Terms[0]).DistinctBy(term => term.Name)
        let series = data.Series[term.Series]
        where !term.DependsOnFrequency && series.Choice.Filter is null && series.OfVariable.All(x => x is Logarithm)
        select (term, series.Choice);

    private static (double Mean, double Sd) MeanAndSd(Term term, Observations sample) => (
        new SeriesMoment("", new SampleMean(), [term]).Measure(sample).Value,
        new SeriesMoment("", new StandardDeviation(), [term]).Measure(sample).Value);
}
