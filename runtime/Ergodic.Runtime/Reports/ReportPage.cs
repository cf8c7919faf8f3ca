using System.Globalization;
using System.Net;
using System.Text;

namespace Ergodic.Runtime;

/// <summary>
/// Builds a report's HTML. Callers give only text, which is escaped here, so no name can become markup.
/// </summary>
internal sealed class ReportPage(CancellationToken cancellation)
{
    private const int MostRows = 400, MostFiguresInGallery = 18;

    private readonly StringBuilder body = new();
    private readonly List<string> titles = [];

    public string Model { get; private set; } = "";

    public List<(string File, byte[] Image)> Figures { get; } = [];

    public List<string> Warnings { get; } = [];

    /// <summary>
    /// Words to print across the top of every figure from here on, since figures travel without their page.
    /// </summary>
    public string? Stamp { get; set; }

    public static string Number(double value, int digits = 6) =>
        double.IsNaN(value) ? "" : value.ToString($"g{digits}", CultureInfo.InvariantCulture);

    public void Title(string model, string kind)
    {
        (Model, Stamp) = (model, null);
        titles.Add($"{model}: {kind}");
        Element("h1", titles[^1]);
    }

    public void Heading(string text) => Element("h2", text);

    public void Text(string text) => Element("p", text);

    public void Approve(string text) => Element("p", text, "good");

    public void Warn(IEnumerable<string> warnings, bool loudly = false)
    {
        foreach (string warning in warnings)
        {
            Warnings.Add(warning);
            Element("p", warning, loudly ? "alarm" : "warning");
        }
    }

    public void LeftOut(string reason, IEnumerable<string> names)
    {
        if (names.ToArray() is [_, ..] some) Element("p", $"{reason}: {Excerpt.List(some)}.", "aside");
    }

    public void Table(string[] header, IEnumerable<string[]> rows, Func<string[], bool>? failed = null)
    {
        string[][] all = [.. rows];
        if (all.Length == 0) return;
        body.Append("<div class=\"table\"><table>\n<tr>");
        foreach (string name in header) Element("th", name);
        foreach (string[] row in all.Take(MostRows))
        {
            body.Append(failed?.Invoke(row) == true ? "</tr><tr class=\"failed\">" : "</tr><tr>");
            foreach (string cell in row) Element("td", cell);
        }
        body.Append("</tr></table></div>\n");
        if (all.Length > MostRows) Element("p", $"Left out for space: the last {all.Length - MostRows} rows.", "aside");
    }

    public void Gallery(IEnumerable<Chart> charts, int most = MostFiguresInGallery)
    {
        Chart[] all = [.. charts.Where(chart => chart.HasData)];
        body.Append("<div class=\"gallery\">\n");
        foreach (Chart chart in all.Take(most))
        {
            cancellation.ThrowIfCancellationRequested();
            Figures.Add((ReportFolder.FigureFile(Figures.Count + 1, chart.Name), Painter.Png(chart, Stamp)));
            body.Append("<figure><img alt=\"").Append(WebUtility.HtmlEncode($"{chart.Y} against {chart.X}"))
                .Append("\" src=\"data:image/png;base64,").Append(Convert.ToBase64String(Figures[^1].Image))
                .Append("\">");
            Element("figcaption", $"Figure {Figures.Count}. {chart.Title}");
            body.Append("</figure>\n");
        }
        body.Append("</div>\n");
        LeftOut("Left out for space", all.Skip(most).Select(chart => chart.Name));
    }

    public string Html()
    {
        using StreamReader style = new(typeof(ReportPage).Assembly.GetManifestResourceStream("report.css")!);
        return $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{WebUtility.HtmlEncode(string.Join("; ", titles))}</title>
            <style>
            {style.ReadToEnd()}</style>
            </head>
            <body>
            {body}</body>
            </html>

            """;
    }

    private void Element(string tag, string text, string? style = null) =>
        body.Append(style is null ? $"<{tag}>" : $"<{tag} class=\"{style}\">").Append(WebUtility.HtmlEncode(text))
            .Append("</").Append(tag).Append(">\n");
}
