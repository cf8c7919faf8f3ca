using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>An estimation's part of a report: the estimates, and each diagnostic.</summary>
internal static class EstimationReport
{
    private const int MostBars = 16;

    // An exact fit would show its rounding errors as long bars, so gaps below this get no figure.
    private const double LeastGap = 1e-4;

    public static void Add(ReportPage page, string folder)
    {
        string marker = OutputFolder.Marker(folder, Estimation.Layout);
        var header = Json.Read<Estimation.Header>(marker, File.ReadAllBytes(marker), newestFormat: 1);
        page.Title(header.Model, "estimation");
        page.Text($"Method: {header.Method}. Seed {header.Settings.Seed}, bundle {header.Bundle}.");
        page.Warn(header.Warnings);

        if (header.Data is { } data) AddData(page, data, Read(Estimation.Series));

        StoredTable estimates = Show($"Estimates, {header.Intervals}", Estimation.Estimates);
        string[] names = estimates.Texts("parameter");
        if (header.JTest is { } test)
        {
            page.Text($"J = {Number(test.Statistic, 4)} on {test.DegreesOfFreedom} degrees of freedom, "
                + $"p = {Number(test.PValue, 3)}.");
        }
        StoredTable profile = Read(Estimation.Profile);
        page.Gallery(names.Select((name, i) => Profile(profile, name, estimates["estimate"][i])));

        StoredTable fit = Show("Fit", Estimation.Fit);
        AddGaps(page, fit);

        string scaled = fit["se"].All(error => error > 0) ? "change (standard errors)" : "change (in proportion)";
        StoredTable jacobian = Show("Jacobian", Estimation.Jacobian);
        ByParameter(jacobian, "jacobian", name => $"Moments' changes across the range of {name}");
        StoredTable sensitivity = Show("Sensitivity", Estimation.Sensitivity);
        ByParameter(sensitivity, "sensitivity", name => $"The change in {name} with each moment");
        Show("Singular values of the scaled Jacobian", Estimation.SingularValues);

        StoredTable starts = Show("Starts of the search", Estimation.Starts);
        page.Gallery(names.Zip(names.Skip(1), (x, y) => Searches(starts, x, y)));
        Show("Certificate at the estimate", Estimation.CertificateTable, failed: row => row[^1] == "0");

        StoredTable Read(string name) => new(folder, $"{name}.parquet", header.Bundle);

        StoredTable Show(string heading, string name, Func<string[], bool>? failed = null)
        {
            StoredTable table = Read(name);
            page.Heading(heading);
            page.Table(table.Names, table.Cells(), failed);
            return table;
        }

        void ByParameter(StoredTable table, string kind, Func<string, string> title) =>
            page.Gallery(table.RowsBy("parameter").Select(rows => Bars(
                $"{kind}-{rows.Key}", title(rows.Key), scaled,
                rows.Select(row => (table.Texts("moment")[row], table["scaled"][row])))));
    }

    private static void AddData(ReportPage page, DataSummary data, StoredTable paths)
    {
        page.Heading("How the data were read");
        page.Table(["", ""], data.Facts);
        page.Table(DataSummary.SeriesHeadings, data.Series);
        page.Text("Each series is drawn beside replicas from the model at the estimate, which have other shocks. "
            + "That of a panel is its weighted mean at each date.");
        page.Gallery(paths.RowsBy("series").Select(rows =>
            new Chart($"data-{rows.Key}", $"{rows.Key} in the data and in the model", Glossary.Time, rows.Key)
            {
                Curves = [.. rows.GroupBy(row => paths["replica"][row]).OrderByDescending(x => x.Key).Select(Path)],
            }));

        // The data are replica 0, and are drawn last.
        Curve Path(IGrouping<double, int> replica)
        {
            double[] dates = paths.At(DatasetIndex.TimeColumn, replica);
            Stroke stroke = replica.Key == 0 ? Stroke.Solid : Stroke.Faint;
            string label = replica.Key switch { 0 => "data", 1 => "replicas", _ => "" };
            return new(label, dates, paths.At("value", replica), stroke);
        }
    }

    private static void AddGaps(ReportPage page, StoredTable fit)
    {
        bool tested = fit["t"].Any(double.IsFinite);
        double[] gaps = tested
            ? fit["t"]
            : [.. fit["model"].Zip(fit["target"], (model, target) => 100 * (model - target) / Math.Abs(target))];
        string axis = tested ? "gap (standard errors)" : "gap (% of the target)";
        if (gaps.Any(gap => Math.Abs(gap) > LeastGap))
            page.Gallery([Bars("fit", "The model's moments less their targets", axis, fit.Texts("moment").Zip(gaps))]);
    }

    private static Chart Searches(StoredTable starts, string x, string y)
    {
        IEnumerable<Curve> paths = Enumerable.Range(0, starts.RowCount)
            .Select(row => new Curve("", StartAndEnd(x, row), StartAndEnd(y, row), Stroke.Trajectory));
        return new($"starts-{x}-{y}", "From each start to its end, the dot", x, y) { Curves = [.. paths] };

        double[] StartAndEnd(string name, int row) => [starts[$"start_{name}"][row], starts[$"end_{name}"][row]];
    }

    private static Chart Profile(StoredTable profile, string name, double estimate)
    {
        int[] rows = [.. profile.RowsBy("parameter")[name]];
        double[] objective = profile.At("objective", rows);
        Scale span = Scale.Over(objective, 0);
        return new($"profile-{name}", $"The profile of the objective in {name}", name, "least objective at this value")
        {
            Curves =
            [
                new("profile", profile.At("value", rows), objective),
                new("estimate", [estimate, estimate], [span.Low, span.High], Stroke.Guide),
            ],
        };
    }

    private static Chart Bars(string name, string title, string axis, IEnumerable<(string Label, double Value)> bars) =>
        new(name, title, axis, bars.Count() > MostBars ? $"the {MostBars} largest of {bars.Count()} moments" : "moment")
        {
            Bars = [.. bars.OrderByDescending(bar => Math.Abs(bar.Value)).Take(MostBars)],
        };
}
