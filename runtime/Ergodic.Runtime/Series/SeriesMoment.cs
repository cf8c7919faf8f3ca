namespace Ergodic.Runtime;

/// <summary>A moment of a sample.</summary>
/// <param name="Value">Its value over all units and dates, or NaN if it is undefined.</param>
/// <param name="Influences">
/// By unit and date, its influence function times the observation's share of the weight. To first order these add up to
/// its sampling error, so their long-run variance is the moment's.
/// </param>
internal readonly record struct SampleMoment(double Value, double[][] Influences);

/// <summary>A statistic of some terms, pooled over the units and dates at which all of them are observed.</summary>
internal sealed record SeriesMoment(string Name, SampleStatistic Statistic, Term[] Terms)
{
    public SampleMoment Measure(Observations data)
    {
        double[][][] terms = [.. Terms.Select(term => data[term])];
        double[][] influences = [.. terms[0].Select(unit => new double[unit.Length])];
        List<(int Unit, int Date)> places = Places(data);
        bool isUndefined = terms.Any(term => term.Any(unit => unit.Any(double.IsInfinity)));
        if (isUndefined || places.Count == 0) return new(double.NaN, influences);

        double[] weights = [.. places.Select(place => data.Weight(place.Unit, place.Date))];
        double total = weights.Sum();
        WeightedColumns sample = new(
            [.. terms.Select(term => places.Select(place => term[place.Unit][place.Date]).ToArray())],
            Shares: Array.ConvertAll(weights, weight => weight / total));
        (double value, Func<int, double> influence) = Statistic.Of(sample);
        for (int i = 0; i < places.Count; i++)
            influences[places[i].Unit][places[i].Date] = sample.Shares[i] * influence(i);
        return new(value, influences);
    }

    /// <summary>The observations that have some weight, and a value of every term.</summary>
    public List<(int Unit, int Date)> Places(Observations data)
    {
        double[][][] terms = [.. Terms.Select(term => data[term])];
        List<(int Unit, int Date)> places = [];
        for (int unit = 0; unit < terms[0].Length; unit++)
        {
            for (int date = 0; date < terms[0][unit].Length; date++)
                if (data.Weight(unit, date) > 0 && IsObserved(terms, unit, date)) places.Add((unit, date));
        }
        return places;
    }

    private static bool IsObserved(double[][][] terms, int unit, int date)
    {
        foreach (double[][] term in terms)
            if (double.IsNaN(term[unit][date])) return false;
        return true;
    }
}
