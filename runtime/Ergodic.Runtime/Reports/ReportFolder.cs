using System.Text;

namespace Ergodic.Runtime;

/// <summary>The files of a report, and their removal when the results that they show are replaced.</summary>
internal static class ReportFolder
{
    public const string Usual = "report", PageFile = "report.html";

    private const string Figures = "figures";

    public static readonly FolderLayout Layout = new("report", "report.json", [Figures, PageFile]) { Parts = "figure-*.png" };

    /// <summary>A model's names may hold anything, so only their plain letters and digits reach a file's name.</summary>
    public static string FigureFile(int number, string name) =>
        $"{Figures}/figure-{number:D2}-{string.Concat(name.Take(60).Select(x => char.IsAsciiLetterOrDigit(x) ? x : '-'))}.png";

    public static void Publish(OutputFolder target, ReportPage page, string source)
    {
        foreach ((string file, byte[] image) in page.Figures) target.Write(file, image);
        target.Write(PageFile, Encoding.UTF8.GetBytes(page.Html()));
        Marker marker = new(Format: 1, page.Model, Path.GetRelativePath(target.Root, source));
        target.Write(Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(marker)));
        target.Commit();
    }

    /// <summary>Removes our reports on a folder's results, from its usual subfolder and from the folder itself.</summary>
    public static void RemoveReportsOn(string results)
    {
        foreach (string place in new[] { Path.Combine(results, Usual), results }.Where(place => IsOn(place, results)))
        {
            File.Delete(Path.Combine(place, PageFile));
            string figures = Path.Combine(place, Figures);
            if (Directory.Exists(figures))
            {
                foreach (string figure in Directory.GetFiles(figures, Layout.Parts)) File.Delete(figure);
                RemoveIfEmpty(figures);
            }
            File.Delete(Path.Combine(place, Layout.Marker));
            if (place != results) RemoveIfEmpty(place);
        }
    }

    private static bool IsOn(string place, string results)
    {
        string path = Path.Combine(place, Layout.Marker);
        try
        {
            return File.Exists(path) && Path.GetRelativePath(
                results, Path.Combine(place, Json.Read<Marker>(path, File.ReadAllBytes(path)).Source)) == ".";
        }
        catch (InputException)
        {
            // A file of the same name that is not ours.
            return false;
        }
    }

    private static void RemoveIfEmpty(string folder)
    {
        if (!Directory.EnumerateFileSystemEntries(folder).Any()) Directory.Delete(folder);
    }

    // The source is relative to the report, so that the two can be moved together.
    private sealed record Marker(int Format, string Model, string Source);
}
