namespace Ergodic.Runtime;

/// <summary>All the moments of a simulation, and the file that holds them.</summary>
internal static class DatasetMoments
{
    /// <summary>
    /// Those that the model names, then those of the aggregates and of the panel, but none undefined.
    /// </summary>
    public static IReadOnlyList<Moment> Measure(
        DatasetIndex index, Func<string, string> pathOf, Workers workers, Action<double> report)
    {
        Moment[] measured =
        [
            .. AggregateMoments.Measure(index, pathOf, workers.Cancellation),
            .. PanelMoments.Measure(index, pathOf, workers, report),
        ];

        List<Moment> named = [];
        foreach ((string name, NamedMoment definition) in index.Moments ?? new Dictionary<string, NamedMoment>())
        {
            string statistic = $"{(definition.Kind == MomentKind.Mean ? "mean" : "cv")}_{definition.Of}";
            Moment? counterpart = Array.Find(measured, x => x.Name == statistic || x.Name == "panel_" + statistic);
            if (counterpart is not null) named.Add(counterpart with { Name = name });
        }
        return [.. named.Concat(measured).Where(moment => double.IsFinite(moment.Value))];
    }

    public static byte[] ToParquet(DatasetIndex index, IEnumerable<Moment> moments) => ParquetOutput.Bytes(
        [
            ("moment", moments.Select(x => x.Name).ToArray()),
            ("value", moments.Select(x => x.Value).ToArray()),
            ("se", moments.Select(x => x.StandardError).ToArray()),
        ],
        index.Metadata());
}
