using ScottPlot;
using ScottPlot.TickGenerators;

namespace Ergodic.Runtime;

/// <summary>Draws a chart with ScottPlot.</summary>
internal static class Painter
{
    /// <summary>As many curves as have colours of their own.</summary>
    public const int MostCurves = 6;

    private const int Width = 780, Height = 540;

    // Okabe and Ito's colours, which colour-blind readers can tell apart.
    private static readonly Color[] Palette =
        Color.FromHex(["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]);

    // ScottPlot's fonts are shared by the whole process.
    private static readonly Lock FontLock = new();

    public static byte[] Png(Chart chart, string? stamp)
    {
        using Lock.Scope scope = FontLock.EnterScope();
        using Plot plot = new();
        (Scale x, Scale y) = chart.Surface is { } surface ? DrawSurface(plot, surface)
            : chart.Bars.Count > 0 ? DrawBars(plot, chart.Bars) : DrawCurves(plot, chart);
        plot.Axes.SetLimits(x.Low, x.High, y.Low, y.High);
        plot.Axes.Bottom.TickGenerator = x.Ticks();
        if (chart.Bars.Count == 0) plot.Axes.Left.TickGenerator = y.Ticks(chart.LogY);

        Write(plot.Axes.Title.Label, chart.Title, 21, room: 58);
        if (stamp is not null) plot.Axes.Title.Label.Text = $"{stamp}\n{plot.Axes.Title.Label.Text}";
        if (stamp is not null) plot.Axes.Title.Label.ForeColor = Color.FromHex("#B3261E");
        Label(plot.Axes.Bottom, chart.X, room: 62);
        Label(plot.Axes.Left, chart.Y, room: 38);
        plot.Axes.Left.Label.OffsetX = 6;
        plot.Axes.Right.MinimumSize = chart.Surface is null ? 36 : 8;
        plot.Grid.MajorLineColor = Colors.Black.WithAlpha(0.07);
        return plot.GetImageBytes(Width, Height, ImageFormat.Png);
    }

    private static (Scale, Scale) DrawCurves(Plot plot, Chart chart)
    {
        foreach ((int i, Band band) in chart.Bands.Index())
        {
            var fill = plot.Add.FillY([.. band.X], [.. band.Low], [.. band.High]);
            (fill.FillColor, fill.LineWidth, fill.LegendText) = (Palette[0].WithAlpha(0.16 + 0.12 * i), 0, band.Label);
        }
        foreach ((int i, Curve curve) in chart.Curves.Index())
        {
            string label = Shorten(curve.Label, 36);
            foreach (Coordinates[] run in FiniteRuns(curve.X.Zip(curve.Y, (x, y) => new Coordinates(x, Place(y)))))
            {
                Color colour = curve.Stroke switch
                {
                    Stroke.Guide => Colors.Gray,
                    Stroke.Faint => Colors.Silver,
                    _ => Palette[i % Palette.Length],
                };
                var line = plot.Add.Scatter(run, colour);
                line.LineWidth = curve.Stroke switch
                {
                    Stroke.Dots => 0,
                    Stroke.Thin or Stroke.Guide or Stroke.Faint => 2,
                    _ => 3,
                };
                bool isDashed = curve.Stroke is Stroke.Dashed or Stroke.Guide;
                line.LinePattern = isDashed ? LinePattern.DenselyDashed : LinePattern.Solid;
                line.MarkerSize = curve.Stroke == Stroke.Dots || run.Length == 1 ? 11 : 0;
                (line.LegendText, label) = (label, "");
                if (curve.Stroke == Stroke.Trajectory) plot.Add.Marker(run[^1], MarkerShape.FilledCircle, 13, colour);
            }
        }
        if (chart.Bands.Count > 0 || chart.Curves.Any(curve => curve.Label != "")) ShowLegend(plot);

        IEnumerable<double> heights = chart.Curves.SelectMany(curve => curve.Y)
            .Concat(chart.Bands.SelectMany(band => band.Low.Concat(band.High)));
        Scale y = Scale.Over(heights.Select(Place), 0.05);
        bool marked = chart.Curves.Any(curve => curve.Stroke is Stroke.Dots or Stroke.Trajectory);
        return (
            Scale.Over(chart.Curves.SelectMany(curve => curve.X), marked ? 0.04 : 0.005),
            chart.LogY && y.High - y.Low < 2 ? new(Math.Floor(y.Low) - 0.05, Math.Ceiling(y.High) + 0.05) : y);

        double Place(double value) => chart.LogY ? Math.Log10(value) : value;
    }

    private static (Scale, Scale) DrawSurface(Plot plot, Surface surface)
    {
        var cells = new double[surface.Y.Length, surface.X.Length];
        foreach ((int i, double value) in surface.Values.Index())
        {
            (int row, int column) = Math.DivRem(i, surface.X.Length);
            cells[surface.Y.Length - 1 - row, column] = double.IsFinite(value) ? value : double.NaN;
        }

        // The margin is half a cell.
        Scale x = Scale.Over(surface.X, 0.5 / (surface.X.Length - 1));
        Scale y = Scale.Over(surface.Y, 0.5 / (surface.Y.Length - 1));
        Scale colours = Scale.Over(surface.Values, 0);
        var map = plot.Add.Heatmap(cells);
        (map.Colormap, map.Rectangle) = (new ScottPlot.Colormaps.Viridis(), new(x.Low, x.High, y.Low, y.High));
        map.ManualRange = new(colours.Low, colours.High);
        var bar = plot.Add.ColorBar(map);
        bar.Axis.TickGenerator = colours.Ticks();
        Label(bar.Axis, surface.Label, room: 38);
        plot.HideGrid();
        return (x, y);
    }

    private static (Scale, Scale) DrawBars(Plot plot, IReadOnlyList<(string Label, double Value)> bars)
    {
        NumericManual names = new();
        foreach ((int i, (string label, double value)) in bars.Index())
        {
            names.AddMajor(-i, Shorten(label, 30));
            if (!double.IsFinite(value)) continue;
            var bar = plot.Add.Rectangle(Math.Min(value, 0), Math.Max(value, 0), -i - 0.3, -i + 0.3);
            (bar.FillColor, bar.LineWidth) = (Palette[0], 0);
        }
        plot.Add.VerticalLine(0, 1, Colors.Black);
        plot.Axes.Left.TickGenerator = names;
        return (Scale.Over(bars.Select(bar => bar.Value).Append(0), 0.05), new(0.3 - bars.Count, 0.7));
    }

    // Below the axes, where it can hide no curve.
    private static void ShowLegend(Plot plot)
    {
        plot.ShowLegend(Edge.Bottom).Padding = new(0, 4);
        (plot.Legend.FontName, plot.Legend.FontSize) = (EmbeddedFont.Name, 18);
        (plot.Legend.OutlineWidth, plot.Legend.ShadowColor) = (0, Colors.Transparent);
        (plot.Legend.SymbolWidth, plot.Legend.InterItemPadding) = (30, new(10, 5));
        plot.Legend.TightHorizontalWrapping = true;
    }

    private static IEnumerable<Coordinates[]> FiniteRuns(IEnumerable<Coordinates> points)
    {
        List<Coordinates> run = [];
        foreach (Coordinates point in points.Append(Coordinates.NaN))
        {
            if (double.IsFinite(point.X) && double.IsFinite(point.Y))
            {
                run.Add(point);
            }
            else if (run.Count > 0)
            {
                yield return [.. run];
                run.Clear();
            }
        }
    }

    private static void Label(IAxis axis, string text, int room)
    {
        Write(axis.Label, text, 19, room);
        (axis.TickLabelStyle.FontName, axis.TickLabelStyle.FontSize) = (EmbeddedFont.Name, 17);
        if (axis is ScottPlot.AxisPanels.AxisBase panel) panel.PaddingBetweenTickAndAxisLabels = new(12, 6);
    }

    // The room is in characters. Longer text is set smaller before any is cut, since its unit comes last.
    private static void Write(LabelStyle label, string text, float size, int room)
    {
        (label.Text, label.FontName, label.Bold) = (Shorten(text, room * 4 / 3), EmbeddedFont.Name, false);
        label.FontSize = size * room / Math.Max(label.Text.Length, room);
    }

    private static string Shorten(string text, int most) =>
        text.Length <= most ? text : text[..(most - 1)].TrimEnd() + "…";
}
