namespace Ergodic.Runtime;

/// <summary>
/// Training curves and, for a bundle that was estimated while it was solved, the paths of its parameters.
/// </summary>
internal static class TrainingReport
{
    private const string Iteration = "iteration", Trial = "trial", Attempt = "attempt", Start = "start_";
    private const int MostPoints = 1500, MostTrials = 24;

    // A term that reaches zero would squeeze the others into the top of a logarithmic axis.
    private const double Floor = 1e-12;

    public static void Add(ReportPage page, StoredTable log, StoredTable? trials)
    {
        string[] estimated = [.. (trials?.Names ?? []).Where(name => trials!.Names.Contains(Start + name))];
        string[] terms = [.. log.Names.Except([Iteration, Trial, Attempt, .. estimated])];
        string[] varying = [.. terms.Where(name => Samples.Varies(log[name]))];
        string[] errors = [.. varying.Where(name => SpansDecades(log[name]))];
        int[] rows = [.. Samples.Spread(log.RowCount, MostPoints).Select(row => (int)row)];
        double[] iterations = log.At(Iteration, rows);

        page.Heading("Training");
        page.Gallery([
            .. errors.Chunk(4).Select(some => new Chart("training", "Training errors", Iteration, "error, log scale")
            {
                Curves = [.. some.Select(name =>
                    new Curve(name, iterations, [.. log.At(name, rows).Select(x => Math.Max(x, Floor))], Stroke.Thin))],
                LogY = true,
            }),
            .. varying.Except(errors).Select(name => new Chart($"training-{name}", $"Training: {name}", Iteration, name)
            {
                Curves = [new("", iterations, log.At(name, rows))],
            })]);
        page.LeftOut($"Drawn at {Floor:0e0} where they are less", errors.Where(name => log[name].Any(x => x < Floor)));
        page.LeftOut("Constant in training", terms.Except(varying)
            .Select(name => $"{name} = {ReportPage.Number(log[name].LastOrDefault(double.IsFinite))}"));
        if (trials is not null && log.Names.Contains(Trial))
            AddTrials(page, log, trials, [.. estimated.Intersect(log.Names)]);
    }

    private static bool SpansDecades(double[] values)
    {
        double[] positive = [.. values.Where(x => x > 0)];
        return !values.Any(x => x < 0) && positive.Length > 0 && positive.Max() > 10 * positive.Min();
    }

    private static void AddTrials(ReportPage page, StoredTable log, StoredTable trials, string[] estimated)
    {
        IGrouping<double, int>[] runs = [.. Enumerable.Range(0, log.RowCount).GroupBy(row => log[Trial][row])];
        page.Heading("Estimation while solving");
        page.Text("Each trial descends from a start of its own. A dot marks where it ended.");
        page.Table(trials.Names, trials.Cells());

        List<Chart> charts = [.. estimated.Select(name =>
            Paths(new($"estimation-{name}", $"The path of {name}", "iteration of the trial", name), null, name))];
        charts.AddRange(estimated.Zip(estimated.Skip(1), (x, y) =>
            Paths(new($"estimation-{x}-{y}", $"Paths in the plane of {x} and {y}", x, y), x, y)));
        if (trials.RowCount > 1)
        {
            double[] gaps = trials["gap"];
            double[] least = [.. gaps.Select((_, i) => gaps[..(i + 1)].Aggregate(double.MinNumber))];
            charts.Add(new("estimation-gap", "The largest gap to a target", Trial, "gap, log scale")
            {
                Curves =
                [
                    new("least so far", trials[Trial], least),
                    new("each trial", trials[Trial], gaps, Stroke.Dots),
                ],
                LogY = true,
            });
        }
        page.Gallery(charts);
        page.LeftOut("Paths left out for space", runs.Skip(MostTrials).Select(run => $"trial {run.Key}"));

        Chart Paths(Chart chart, string? x, string y) => chart with
        {
            Curves = [.. runs.Take(MostTrials).Select(run => new Curve(
                runs.Length is > 1 and <= Painter.MostCurves ? $"trial {run.Key}" : "",
                x is null ? [.. run.Select((_, i) => i + 1.0)] : log.At(x, run), log.At(y, run), Stroke.Trajectory))],
        };
    }
}
