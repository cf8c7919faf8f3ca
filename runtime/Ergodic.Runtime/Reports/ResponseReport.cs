using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>An impulse response's part of a report.</summary>
internal static class ResponseReport
{
    // A mean response below this at every date is rounding.
    private const double LeastResponse = 1e-10;

    public static void Add(ReportPage page, string folder)
    {
        string marker = OutputFolder.Marker(folder, ImpulseResponse.Layout);
        var header = Json.Read<ImpulseResponse.Header>(marker, File.ReadAllBytes(marker), newestFormat: 1);
        StoredTable table = new(folder, ImpulseResponse.FileName, header.Bundle);
        ILookup<string, int> rows = table.RowsBy("observable");
        Glossary words = new(header.Variables);
        page.Title(header.Model, $"responses to {header.Shock}");
        page.Text($"{header.Meaning} The bands are over {header.Settings.Economies} paths of later shocks.");
        page.Text(SimulationReport.Describe(header.Settings, header.Bundle));
        page.Warn(header.Warnings);

        string[] all = [.. rows.Select(x => x.Key)];
        string[] moving = [.. all.Where(name => table.At("mean", rows[name]).Any(x => Math.Abs(x) > LeastResponse))];
        string[] shown = SimulationReport.Choose(moving, words);
        page.Heading("Responses");
        page.Gallery(shown.Select(name =>
        {
            double[] t = Of(DatasetIndex.TimeColumn);
            return new Chart($"response-{name}", words.Title(name), Glossary.Time, $"change in {words.Axis(name)}")
            {
                Bands = [new("5 to 95%", t, Of("p5"), Of("p95")), new("25 to 75%", t, Of("p25"), Of("p75"))],
                Curves =
                [
                    new("mean", t, Of("mean")), new("no later shocks", t, Of("no_shocks"), Stroke.Dashed),
                    new("", [t[0], t[^1]], [0, 0], Stroke.Guide),
                ],
            };

            double[] Of(string column) => table.At(column, rows[name]);
        }));
        page.LeftOut("No response", all.Except(moving));
        page.LeftOut("Left out for space", moving.Except(shown));

        page.Heading("Mean responses");
        string[] headings = ["aggregate", "on impact", "at the peak", "its se", "its t (years)", "at the end"];
        page.Table(headings, moving.Select(name =>
        {
            double[] mean = table["mean"];
            int peak = rows[name].MaxBy(row => Math.Abs(mean[row]));
            return new[]
            {
                words.Axis(name),
                Number(mean[rows[name].First()], 4),
                Number(mean[peak], 4),
                Number(table["se"][peak], 2),
                Number(table[DatasetIndex.TimeColumn][peak]),
                Number(mean[rows[name].Last()], 4),
            };
        }));
    }
}
