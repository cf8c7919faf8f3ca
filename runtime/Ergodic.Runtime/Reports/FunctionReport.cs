using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>
/// A bundle's policy, value and volatility functions, against whichever inputs its manifest gives them.
/// </summary>
internal sealed class FunctionReport(ReportPage page, Bundle bundle)
{
    private const int MostAxes = 8, MostRanges = 4, MostInSlice = 12, PlanePoints = 40, RangePoints = 15;

    // Curves are the same, or close, if they never differ by more than these shares of the figure's range.
    private const double Same = 1e-6, Close = 0.02;

    private readonly Manifest manifest = bundle.Manifest;
    private readonly Glossary words = new(bundle.Manifest.Variables);
    private readonly Slices slices = new(bundle);

    private string Held => slices.Paths is { } paths
        ? $"Other inputs are as at t = {Number(paths.Middle * manifest.Step, 4)} on the path without shocks."
        : "Other inputs are at the default state.";

    public void Add()
    {
        if (slices.Paths is { } paths) AlongPath(paths);
        foreach (AxisRange axis in slices.Axes.Take(MostAxes))
        {
            page.Heading($"Policy, value and volatility against {axis.Column}");
            const string Scaled = " The vector's other entries are scaled to keep its sum.";
            page.Text(slices.KeepsSum(axis.Column) ? Held + Scaled : Held);
            if (manifest.Agents is { } agents) DrawByValue(axis, agents.Type, Levels(agents.Types));
            else Draw(axis.Column, [("", slices.Line(axis))], slices.Outputs);
        }
        IEnumerable<string> drawn = slices.Axes.Take(MostAxes).Select(axis => axis.Column);
        page.LeftOut(
            "No figures against these states, which are later entries of a vector, have no range to draw, "
            + "or are too many",
            slices.StateColumns.Except([Ports.Time, .. slices.Discrete, .. drawn]));
        if (manifest.Agents is { } layout) Distribution(layout);
        if (slices.Axes is not [AxisRange first, ..]) return;

        foreach (string state in slices.Discrete.Take(MostAxes))
        {
            page.Heading($"By {state}");
            page.Text($"{words.Title(state)}. {Held}");
            DrawByValue(first, state, Levels(manifest.Variables[state].Levels!.Value));
        }
        if (slices.Axes is [_, AxisRange second, ..]) Plane(first, second);
        else if (slices is { Paths: { } along, StateColumns: [Ports.Time, _] })
            Plane(new(Ports.Time, 0, along.WithoutShocks[Ports.Time][^1]), first);
        foreach (string parameter in manifest.Ranged.Take(MostRanges)) AcrossRange(parameter, first);
        page.LeftOut("Ranges left out for space", manifest.Ranged.Skip(MostRanges));
    }

    private static double[] Levels(int count) => [.. Enumerable.Range(0, count).Select(level => (double)level)];

    // Curves that coincide become one, and one that runs close to another is dashed so that both show.
    private static Curve[] MergeAlike(Curve[] curves, double range)
    {
        Curve[][] groups = [.. curves.GroupBy(curve => Array.FindIndex(curves, other => Near(curve, other, Same)))
            .Select(group => group.ToArray())];
        return [.. groups.Select((alike, i) => alike[0] with
        {
            Label = alike.Length > 2
                ? $"{alike[0].Label} and {alike.Length - 1} alike"
                : string.Join(", ", alike.Select(x => x.Label)),
            Stroke = groups.Take(i).Any(earlier => Near(alike[0], earlier[0], Close)) ? Stroke.Dashed : Stroke.Solid,
        })];

        bool Near(Curve one, Curve other, double share) => one.X.SequenceEqual(other.X)
            && !one.Y.Zip(other.Y).Any(pair => Math.Abs(pair.First - pair.Second) > share * range);
    }

    // Positive values whose largest dwarfs their median, unless they span so many decades that the least is a zero.
    private static bool NeedsLogScale(double[] sorted)
    {
        (double least, double median, double largest) = (sorted[0], sorted[sorted.Length / 2], sorted[^1]);
        return least > 0 && largest > 30 * median && largest < 1e8 * least;
    }

    private void AlongPath(HorizonPaths paths)
    {
        Table states = new(slices.StateColumns.Select(name => (name, paths.WithoutShocks[name])));
        Table outputs = Evaluator.Evaluate(bundle, states).Table;
        Table all = new(paths.WithoutShocks.Select(x => (x.Key, x.Value))
            .Concat(outputs.Names.Except(paths.WithoutShocks.Keys).Select(name => (name, outputs[name].ToArray()))));
        page.Heading("Along the path without shocks");
        Draw(Ports.Time, [("", all)], slices.Outputs.Union(manifest.Observables).Except([Ports.Time]), 2 * MostInSlice);
    }

    private void DrawByValue(AxisRange axis, string by, double[] values)
    {
        (string, Table)[] lines = [.. values.Take(Painter.MostCurves)
            .Select(value => ($"{by} = {Number(value, 4)}", slices.Line(axis, (by, value))))];
        Draw(axis.Column, lines, slices.Outputs);
        page.LeftOut("Left out for space", values.Skip(Painter.MostCurves).Select(value => $"{by} = {Number(value)}"));
    }

    // A scalar gets a curve for each line. So does a vector's first entry if there are several lines, and otherwise
    // each entry.
    private void Draw(
        string x, (string Label, Table Points)[] lines, IEnumerable<string> variables, int most = MostInSlice)
    {
        List<Chart> charts = [];
        List<string> flat = [], cut = [];
        foreach (string variable in variables)
        {
            string[] columns = [.. manifest.Columns(variable)];
            string[] shown = [.. columns.Take(lines.Length > 1 ? 1 : Painter.MostCurves)];
            Curve[] curves = [.. shown.SelectMany(column => lines.Select(line =>
                new Curve(shown.Length > 1 ? column : line.Label, line.Points[x], line.Points[column])))];
            if (!curves.Any(curve => Samples.Varies(curve.Y)))
            {
                flat.Add(variable);
                continue;
            }
            if (shown.Length < columns.Length) cut.Add($"{variable} ({shown.Length} of {columns.Length})");

            string name = shown.Length > 1 ? variable : shown[0];
            double[] sorted = Samples.Sorted(curves.SelectMany(curve => curve.Y));
            bool steep = NeedsLogScale(sorted);
            string y = words.Axis(name) + (steep ? ", log scale" : "");
            charts.Add(new($"{name}-against-{x}", words.Title(name), words.LongAxis(x), y)
            {
                Curves = MergeAlike(curves, sorted[^1] - sorted[0]), LogY = steep,
            });
        }
        page.Gallery(charts, most);
        page.LeftOut("Only the first entries are drawn", cut);
        page.LeftOut($"Constant in {x}, so not drawn", flat);
    }

    private void Distribution(AgentLayout agents)
    {
        (double[] grid, double[] masses) = (agents.Grid, manifest.DefaultState[Ports.Distribution].Entries);
        AxisRange axis = slices.Axes[0];
        int[] nodes = [.. Enumerable.Range(0, grid.Length).Where(i => grid[i] >= axis.Low && grid[i] <= axis.High)];
        int[] innerNodes = [.. nodes.Where(node => node > 0 && node < grid.Length - 1)];
        page.Heading("The distribution at the default state");
        page.Text("The densities together integrate to 1. "
            + "Mass on an end of the grid shows only in the cumulative shares.");
        page.Gallery(
        [
            ByType("density", "Density", Glossary.Density(axis.Column), innerNodes, Density),
            ByType("cumulative", "Cumulative share", "share of the type (%)", nodes, CumulativeShare),
        ]);

        double Density(double[] ofType, int node) => 2 * ofType[node] / (grid[node + 1] - grid[node - 1]);
        double CumulativeShare(double[] ofType, int node) => 100 * ofType[..(node + 1)].Sum() / ofType.Sum();

        Chart ByType(string name, string title, string y, int[] at, Func<double[], int, double> height)
        {
            double[] x = [.. at.Select(node => grid[node])];
            IEnumerable<Curve> curves = masses.Chunk(grid.Length).Take(Painter.MostCurves).Select((ofType, type) =>
                new Curve($"{agents.Type} = {type}", x, [.. at.Select(node => height(ofType, node))]));
            return new($"{name}-{axis.Column}", $"{title} of agents, by {axis.Column}", words.LongAxis(axis.Column), y)
            {
                Curves = [.. curves],
            };
        }
    }

    private void Plane(AxisRange across, AxisRange up)
    {
        (double[] x, double[] y) = (Trained(across), Trained(up));
        Evaluation plane = slices.Plane((across.Column, x), (up.Column, y));
        page.Heading($"Over {across.Column} and {up.Column}");
        page.Text(Held + (plane.Domain.Outside > 0
            ? $" {plane.Domain.Outside} of the {plane.Table.RowCount} cells are outside the trained domain."
            : ""));
        string[] columns = [.. slices.Outputs.Select(name => manifest.Columns(name).First())];
        string[] shown = [.. columns.Where(name => plane.Table[name].Chunk(x.Length).Any(Samples.Varies))];
        page.Gallery(
            shown.Select(name =>
                new Chart($"{name}-map", words.Title(name), words.LongAxis(across.Column), words.Axis(up.Column))
                {
                    Surface = new(words.Axis(name), x, y, plane.Table[name]),
                }),
            MostInSlice);
        page.LeftOut("Only the first entry is drawn", slices.Outputs.Except(columns));
        page.LeftOut($"Constant in {across.Column}, so not drawn", columns.Except(shown));

        double[] Trained(AxisRange axis)
        {
            IReadOnlyList<double> line = slices.Line(axis)[axis.Column];
            return Samples.Between(line[0], line[^1], PlanePoints);
        }
    }

    private void AcrossRange(string parameter, AxisRange axis)
    {
        page.Heading($"Across the range of {parameter}");
        page.Text("Results, and then the functions at the ends and the middle of the range. " + Held);
        string[] results = [.. manifest.Results.Keys
            .Intersect(bundle[BundleFiles.Step].Outputs.Concat(bundle[BundleFiles.Residual].Outputs))];
        double[] values = Samples.Between(manifest.InRange(parameter, 0), manifest.InRange(parameter, 1), RangePoints);
        Dictionary<string, double[]>[] found = [.. values
            .Select(value => bundle.AtDefaultState(results, new Dictionary<string, double> { [parameter] = value }))];

        List<(string, double[])> columns = [(parameter, values)];
        foreach (string name in results)
        {
            foreach ((int entry, string column) in manifest.Columns(name).Index())
                columns.Add((column, [.. found.Select(atValue => atValue[name][entry])]));
        }
        Draw(parameter, [("", new Table(columns))], results);
        DrawByValue(axis, parameter, [.. new[] { 0, 0.5, 1 }.Select(share => manifest.InRange(parameter, share))]);
    }
}
