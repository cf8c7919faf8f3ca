using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>A simulation's part of a report. It streams the aggregates, and keeps a sample of bounded size.</summary>
internal static class SimulationReport
{
    private const int MostColumns = 18, EntriesOfVector = 3, MostEconomies = 500, MostDates = 601;

    public static void Add(ReportPage page, string folder)
    {
        Dataset dataset = Dataset.Open(folder);
        (DatasetIndex index, Plan plan) = (dataset.Index, dataset.Index.Settings);
        Glossary words = new(index.Variables);
        page.Title(index.Model, "simulation");
        page.Text($"Economies: {plan.Economies}. Agents in each: {plan.Agents}. Burn-in: {Number(plan.BurnIn)} years. "
            + (plan.NoShocks ? "No aggregate shocks. " : "") + Describe(plan, index.Bundle));
        page.Warn(index.Warnings);
        AddAggregates(page, folder, index, words);
        if (plan.Agents > 0) PanelReport.Add(page, folder, index, words);

        page.Heading("Moments");
        page.Text("From every row of the simulation, with Monte Carlo standard errors."
            + (dataset.HasRoughErrors ? " With one economy, those are too small unless the run spans centuries." : ""));
        foreach (IGrouping<string, Moment> kind in Moments(dataset).GroupBy(KindOf))
        {
            var rows = kind.Select(x => new[] { x.Name, Number(x.Value), Number(x.StandardError, 2) });
            page.Table(["moment", "value", "se"], rows);
        }

        // The panel's moments and the correlations get a table each, and the rest share one.
        static string KindOf(Moment moment) =>
            moment.Name.Split('_')[0] is ("panel" or "corr") and var kind ? kind : "";
    }

    public static string Describe(Plan plan, string bundle) =>
        $"{Number(plan.Years)} years, recorded every {Number(plan.Every, 4)} in steps of {Number(plan.Dt, 4)}. "
        + string.Concat(plan.Set.Select(x => $"Set {x.Key} = {Number(x.Value)}. "))
        + $"Seed {plan.Seed}, bundle {bundle}.";

    /// <summary>The first entries of every variable come before the later entries of any.</summary>
    public static string[] Choose(IReadOnlyList<string> columns, Glossary words) => [.. columns.Intersect(
        words.Leading(columns, 1).Union(words.Leading(columns, EntriesOfVector)).Take(MostColumns))];

    private static void AddAggregates(ReportPage page, string folder, DatasetIndex index, Glossary words)
    {
        Plan plan = index.Settings;
        string[] columns = Choose(index.Aggregates, words);
        long[] dates = Samples.Spread(plan.Dates, MostDates);
        double[] times = [.. dates.Select(plan.Time)];
        int economies = Math.Min(plan.Economies, MostEconomies);

        // By column, then date, then economy.
        double[][][] values = [.. columns.Select(_ => dates.Select(_ => new double[economies]).ToArray())];
        AggregateRows.ForEach(index, part => Path.Combine(folder, part), columns, (economy, date, row) =>
        {
            if (economy >= economies || Array.BinarySearch(dates, date) is not (>= 0 and int place)) return;
            for (int i = 0; i < row.Length; i++) values[i][place][economy] = row[i];
        });
        (string Name, double[][] Dates)[] all = [.. columns.Zip(values)];
        var moving = all.Where(x => Samples.Varies(x.Dates.SelectMany(date => date))).ToArray();

        page.Heading("Aggregates over time");
        if (economies < plan.Economies || dates.Length < plan.Dates)
            page.Text($"The figures use the first {economies} economies at {dates.Length} evenly spread dates.");
        page.Gallery(moving.Select(x =>
            Paths(new($"path-{x.Name}", words.Title(x.Name), Glossary.Time, words.Axis(x.Name)), x.Dates)));
        page.LeftOut("Constant", all.Except(moving).Select(x => $"{words.Axis(x.Name)} = {Number(x.Dates[0][0])}"));
        page.LeftOut("Left out for space", index.Aggregates.Except(columns));
        if (!index.AggregateRisk || moving.Length == 0) return;

        page.Heading("Distributions of the aggregates");
        page.Text("Dates and economies are pooled, so a trend or the path from the start shows here as spread.");
        page.Gallery(moving.Select(x =>
            new Chart($"density-{x.Name}", words.Title(x.Name), words.Axis(x.Name), Glossary.Density(x.Name))
            {
                Curves = [Samples.Histogram("", x.Dates.SelectMany(date => date))],
            }));

        Chart Paths(Chart chart, double[][] byDate)
        {
            if (economies == 1 || !byDate.Any(Samples.Varies)) return chart with { Curves = [new("", times, Of(0).Y)] };
            return economies <= Painter.MostCurves
                ? chart with { Curves = [.. Enumerable.Range(0, economies).Select(Of)] }
                : Samples.Fan(chart, times, byDate, Of(0));

            Curve Of(int economy) =>
                new($"economy {economy}", times, [.. byDate.Select(date => date[economy])], Stroke.Thin);
        }
    }

    // Measuring a large panel again is slow, so the stored moments serve if they are this run's.
    private static IEnumerable<Moment> Moments(Dataset dataset)
    {
        try
        {
            StoredTable table = new(dataset.Folder, DatasetIndex.MomentsFile);
            bool isThisRuns = dataset.Index.Metadata().All(x => table.Metadata.GetValueOrDefault(x.Key) == x.Value);
            if (!isThisRuns) return dataset.Moments.Values;
            string[] names = table.Texts("moment");
            return [.. names.Select((name, row) => new Moment(name, table["value"][row], table["se"][row]))];
        }
        catch (InputException)
        {
            return dataset.Moments.Values;
        }
    }
}
