using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>
/// Figures of the agents. They are drawn independently, so the panel's first part is a fair sample, and its size at one
/// date is bounded. Reading a bounded count of its dates then bounds the memory for a panel of any size.
/// </summary>
internal static class PanelReport
{
    private const int MostDates = 101, MostInFan = 4096, MostColumns = 12;

    public static void Add(ReportPage page, string folder, DatasetIndex index, Glossary words)
    {
        Plan plan = index.Settings;
        (Block economies, Block agents) = (plan.EconomyBlocks[0], plan.AgentBlocks[0]);
        using ParquetInput file = new(Path.Combine(folder, DatasetIndex.PanelPart(economies, agents)));
        long[] dates = Samples.Spread(plan.Dates, MostDates);
        double[] times = [.. dates.Select(plan.Time)];
        int size = economies.Count * agents.Count;
        long[] thinned = Samples.Spread(size, MostInFan);
        (string first, string last) = ($"t = {Number(times[0])}", $"t = {Number(times[^1])}");

        List<Chart> paths = [], densities = [];
        List<Curve> lorenz = [];
        foreach (string name in index.Panel.Take(MostColumns))
        {
            double[][] sections = [.. Sections(file, name, dates, size)];
            Chart path = new($"panel-path-{name}", words.Title(name), Glossary.Time, words.Axis(name));
            if (index.Discrete.Contains(name) || sections.All(section => section.All(x => x is 0 or 1)))
            {
                double[] means = [.. sections.Select(MeanOfFinite)];
                paths.Add(path with { Y = $"mean of {path.Y}", Curves = [new("", times, means)] });
                continue;
            }
            paths.Add(Samples.Fan(
                path, times, sections.Select(section => thinned.Select(row => section[row])),
                new("agent 0", times, [.. sections.Select(section => section[0])], Stroke.Thin)));
            densities.Add(new($"panel-density-{name}", words.Title(name), words.Axis(name), Glossary.Density(name))
            {
                Curves =
                [
                    Samples.Histogram(last, sections[^1]),
                    Samples.Histogram(first, sections[0]) with { Stroke = Stroke.Thin },
                ],
            });
            if (Samples.Lorenz(name, sections[^1]) is { } curve) lorenz.Add(curve);
        }

        page.Heading("Agents over time");
        page.Text($"The figures of the panel pool {agents.Count} agents from each of {economies.Count} of the "
            + $"{plan.Economies} economies, at {dates.Length} dates. "
            + "So their Gini coefficients differ a little from those among the moments.");
        page.Gallery(paths);
        page.LeftOut("Left out for space", index.Panel.Skip(MostColumns));
        page.Heading("Distributions across agents");
        Chart axes = new(
            "lorenz", $"Lorenz curves at {last}", "share of agents, from the lowest (%)", "share of the total (%)");
        Curve equality = new("equality", [0, 100], [0, 100], Stroke.Guide);
        page.Gallery(densities.Concat(lorenz.Chunk(4).Select(some => axes with { Curves = [.. some, equality] })));
    }

    private static double MeanOfFinite(double[] values) =>
        values.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();

    // A row group holds whole dates, in order.
    private static IEnumerable<double[]> Sections(ParquetInput file, string column, long[] dates, int size)
    {
        var buffer = new double[file.Rows(0)];
        int datesInGroup = buffer.Length / size;
        foreach (IGrouping<int, long> group in dates.GroupBy(date => (int)(date / datesInGroup)))
        {
            file.Read(group.Key, column, buffer);
            foreach (long date in group) yield return buffer.AsSpan((int)(date % datesInGroup) * size, size).ToArray();
        }
    }
}
