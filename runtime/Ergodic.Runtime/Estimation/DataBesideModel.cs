namespace Ergodic.Runtime;

/// <summary>The series whose moments were matched, in the data and in a few replicas at the estimate.</summary>
internal sealed class DataBesideModel(ObservedData data, Observations[] replicas)
{
    public const int ReplicasShown = 4;

    public IEnumerable<string> Warnings => DataWarnings.BesideModel(data, replicas[0]);

    /// <summary>Each series by date, as a weighted mean over the units. Replica 0 is the data.</summary>
    public (string Name, Array Values)[] Table()
    {
        IEnumerable<Term> terms = data.Moments.SelectMany(moment => moment.Terms)
            .Where(term => !term.Transforms.OfType<Lag>().Any())
            .DistinctBy(term => term.Name);
        (string Series, int Replica, double Time, double Value)[] rows =
        [
            .. from term in terms
               from sample in replicas.Prepend(data.Sample).Index()
               from date in MeansByDate(sample.Item, term)
               select (term.Name, sample.Index, date.Time, date.Mean),
        ];
        return
        [
            ("series", rows.Select(row => row.Series).ToArray()),
            ("replica", rows.Select(row => row.Replica).ToArray()),
            (DatasetIndex.TimeColumn, rows.Select(row => row.Time).ToArray()),
            ("value", rows.Select(row => row.Value).ToArray()),
        ];
    }

    private IEnumerable<(double Time, double Mean)> MeansByDate(Observations sample, Term term) =>
        from unit in sample[term].Index()
        from date in unit.Item.Index()
        let weight = sample.Weight(unit.Index, date.Index)
        where weight > 0 && double.IsFinite(date.Item)
        group (Value: date.Item, Weight: weight) by Math.Round(data.Timetable.Years(unit.Index, date.Index), 6) into at
        orderby at.Key
        select (at.Key, at.Sum(x => x.Weight * x.Value) / at.Sum(x => x.Weight));
}
