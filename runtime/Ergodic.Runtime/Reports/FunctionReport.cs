using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>
/// A bundle's policy, value and volatility functions, against whichever inputs its manifest gives them.
/// </summary>
internal sealed class FunctionReport(ReportPage page, Bundle bundle)
{
    private const int MostAxes = 8, MostRanges = 4, MostInSlice = 12, PlanePoints = 40, RangePoints = 15;

    private readonly Manifest manifest = bundle.Manifest;
    private readonly Glossary words = new(bundle.Manifest.Variables);
    private readonly Slices slices = new(bundle);

    private string Held => slices.Paths is { } paths
        ? $"Other inputs are as at t = {Number(paths.Middle * manifest.Step, 4)} on the path without shocks."
        : "Other inputs are at the default state.";

    public void Add()
    {
        if (slices.Paths is { } paths) AlongPath(paths);
        foreach (Stretch axis in slices.Axes.Take(MostAxes))
        {
            page.Heading($"Policy, value and volatility against {axis.Column}");
            page.Text(Held + (slices.KeepsSum(axis.Column) ? " The vector's other entries are scaled to keep its sum." : ""));
            if (manifest.Agents is { } agents) Family(axis, agents.Type, Levels(agents.Types));
            else Draw(axis.Column, [("", slices.Line(axis))], slices.Outputs);
        }
        page.LeftOut(
            "No figures against these states, which are later entries of a vector, have no range to draw, or are too many",
            slices.StateColumns.Except([Ports.Time, .. slices.Discrete, .. slices.Axes.Take(MostAxes).Select(x => x.Column)]));
        if (manifest.Agents is { } layout) Distribution(layout);
        if (slices.Axes is not [Stretch first, ..]) return;

        foreach (string state in slices.Discrete.Take(MostAxes))
        {
            page.Heading($"By {state}");
            page.Text($"{words.Title(state)}. {Held}");
            Family(first, state, Levels(manifest.Variables[state].Levels!.Value));
        }
        if (slices.Axes is [_, Stretch second, ..]) Plane(first, second);
        else if (slices is { Paths: { } along, StateColumns: [Ports.Time, _] })
            Plane(new(Ports.Time, 0, along.Calm[Ports.Time][^1]), first);
        foreach (string parameter in manifest.Ranged.Take(MostRanges)) AcrossRange(parameter, first);
        page.LeftOut("Ranges left out for space", manifest.Ranged.Skip(MostRanges));
    }

    private static double[] Levels(int count) => [.. Enumerable.Range(0, count).Select(level => (double)level)];

    // Curves that coincide become one, and one that runs close to another is dashed so that both show.
    private static Curve[] Untangle(Curve[] curves, double range)
    {
        Curve[][] groups = [.. curves.GroupBy(curve => Array.FindIndex(curves, other => Near(curve, other, 1e-6)))
            .Select(group => group.ToArray())];
        return [.. groups.Select((alike, i) => alike[0] with
        {
            Label = alike.Length > 2
                ? $"{alike[0].Label} and {alike.Length - 1} alike"
                : string.Join(", ", alike.Select(x => x.Label)),
            Stroke = groups.Take(i).Any(earlier => Near(alike[0], earlier[0], 0.02)) ? Stroke.Dashed : Stroke.Solid,
        })];

        bool Near(Curve one, Curve other, double share) =>
            one.X.SequenceEqual(other.X) && !one.Y.Zip(other.Y).Any(pair => Math.Abs(pair.First - pair.Second) > share * range);
    }

    private void AlongPath(HorizonPaths paths)
    {
        Table states = new(slices.StateColumns.Select(name => (name, paths.Calm[name])));
        Table outputs = Evaluator.Evaluate(bundle, states).Table;
        Table all = new(paths.Calm.Select(x => (x.Key, x.Value))
            .Concat(outputs.Names.Except(paths.Calm.Keys).Select(name => (name, outputs[name].ToArray()))));
        page.Heading("Along the path without shocks");
        Draw(Ports.Time, [("", all)], slices.Outputs.Union(manifest.Observables).Except([Ports.Time]), 2 * MostInSlice);
    }

    private void Family(Stretch axis, string by, double[] values)
    {
        (string, Table)[] lines =
            [.. values.Take(Painter.MostCurves).Select(value => ($"{by} = {Number(value, 4)}", slices.Line(axis, (by, value))))];
        Draw(axis.Column, lines, slices.Outputs);
        page.LeftOut("Left out for space", values.Skip(Painter.MostCurves).Select(value => $"{by} = {Number(value)}"));
    }

    // A scalar gets a curve for each line. So does a vector's first entry if there are several lines, and otherwise
    // each entry.
    private void Draw(string x, (string Label, Table Points)[] lines, IEnumerable<string> variables, int most = MostInSlice)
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
            bool steep = sorted[0] > 0 && sorted[^1] > 30 * sorted[sorted.Length / 2] && sorted[^1] < 1e8 * sorted[0];
            string y = words.Axis(name) + (steep ? ", log scale" : "");
            charts.Add(new($"{name}-against-{x}", words.Title(name), words.LongAxis(x), y)
            {
                Curves = Untangle(curves, sorted[^1] - sorted[0]), LogY = steep,
            });
        }
        page.Gallery(charts, most);
        page.LeftOut("Only the first entries are drawn", cut);
        page.LeftOut($"Constant in {x}, so not drawn", flat);
    }

    private void Distribution(AgentLayout agents)
    {
        (double[] grid, double[] masses) = (agents.Grid, manifest.DefaultState[Ports.Distribution].Entries);
        Stretch axis = slices.Axes[0];
        int[] nodes = [.. Enumerable.Range(0, grid.Length).Where(node => grid[node] >= axis.Low && grid[node] <= axis.High)];
        page.Heading("The distribution at the default state");
        page.Text("The densities together integrate to 1. Mass on an end of the grid shows only in the cumulative shares.");
        page.Gallery([
            ByType("density", "Density", Glossary.Density(axis.Column), nodes.Where(node => node > 0 && node < grid.Length - 1),
                (own, node) => 2 * own[node] / (grid[node + 1] - grid[node - 1])),
            ByType("cumulative", "Cumulative share", "share of the type (%)", nodes,
                (own, node) => 100 * own[..(node + 1)].Sum() / own.Sum())]);

        Chart ByType(string name, string title, string y, IEnumerable<int> at, Func<double[], int, double> height) =>
            new($"{name}-{axis.Column}", $"{title} of agents, by {axis.Column}", words.LongAxis(axis.Column), y)
            {
                Curves = [.. masses.Chunk(grid.Length).Take(Painter.MostCurves).Select((own, type) => new Curve(
                    $"{agents.Type} = {type}", [.. at.Select(node => grid[node])], [.. at.Select(node => height(own, node))]))],
            };
    }

    private void Plane(Stretch across, Stretch up)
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

        double[] Trained(Stretch axis)
        {
            IReadOnlyList<double> line = slices.Line(axis)[axis.Column];
            return Samples.Between(line[0], line[^1], PlanePoints);
        }
    }

    private void AcrossRange(string parameter, Stretch axis)
    {
        page.Heading($"Across the range of {parameter}");
        page.Text("Results, and then the functions at the ends and the middle of the range. " + Held);
        string[] results = [.. manifest.Results.Keys
            .Intersect(bundle[BundleFiles.Step].Outputs.Concat(bundle[BundleFiles.Residual].Outputs))];
        double[] values = Samples.Between(manifest.InRange(parameter, 0), manifest.InRange(parameter, 1), RangePoints);
        Dictionary<string, double[]>[] found =
            [.. values.Select(value => bundle.AtDefaultState(results, new Dictionary<string, double> { [parameter] = value }))];
        Table table = new(results
            .SelectMany(name => manifest.Columns(name).Select((column, i) => (column, found.Select(x => x[name][i]).ToArray())))
            .Prepend((parameter, values)));
        Draw(parameter, [("", table)], results);
        Family(axis, parameter, [.. new[] { 0, 0.5, 1 }.Select(share => manifest.InRange(parameter, share))]);
    }
}
