using System.Text;
using System.Text.Json;

namespace Ergodic.Runtime;

/// <summary>The files of a report, and their removal when the results that they show are replaced.</summary>
internal static class ReportFolder
{
    public const string Usual = "report", PageFile = "report.html";

    private const string Figures = "figures";

    public static readonly FolderLayout Layout = new("report", "report.json", [Figures, PageFile], Listed);

    /// <summary>
    /// A model's names may hold anything, so only their plain letters and digits reach a file's name.
    /// </summary>
    public static string FigureFile(int number, string name)
    {
        const int MostCharacters = 60;
        string plain = string.Concat(name.Take(MostCharacters).Select(x => char.IsAsciiLetterOrDigit(x) ? x : '-'));
        return $"{Figures}/figure-{number:D2}-{plain}.png";
    }

    /// <summary>Writes a report on the results in a source folder, and commits it.</summary>
    public static void Publish(
        OutputFolder target, string source, string model, string html, IReadOnlyList<(string File, byte[] Png)> figures)
    {
        foreach ((string file, byte[] image) in figures) target.Write(file, image);
        target.Write(PageFile, Encoding.UTF8.GetBytes(html));
        string relativeSource = Path.GetRelativePath(target.Root, source);
        Marker marker = new(Format: 1, model, relativeSource, [.. figures.Select(figure => figure.File)]);
        target.Write(Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(marker)));
        target.Commit();
    }

    /// <summary>
    /// Removes our reports on a folder's results, from its usual subfolder and from the folder itself.
    /// </summary>
    public static void RemoveReportsOn(string results)
    {
        foreach (string place in new[] { Path.Combine(results, Usual), results }.Where(place => IsOn(place, results)))
        {
            // The index goes last, so that a kill leaves nothing of ours unlisted.
            foreach (string file in Layout.Owned(place).OrderBy(file => Path.GetFileName(file) == Layout.Marker))
                File.Delete(file);
            RemoveIfEmpty(Path.Combine(place, Figures));
            if (place != results) RemoveIfEmpty(place);
        }
    }

    private static IEnumerable<string> Listed(JsonElement index, string folder)
    {
        _ = index.GetProperty("source");
        return index.TryGetProperty("figures", out JsonElement figures)
            ? [PageFile, .. figures.EnumerateArray().Select(figure => figure.GetString() ?? "")]
            : [PageFile, .. EmbeddedFigures(folder)];
    }

    // The index of release 0.1.0 lists no figures. They are the files that its page embeds under their own numbers.
    private static IEnumerable<string> EmbeddedFigures(string folder)
    {
        (string page, string figures) = (Path.Combine(folder, PageFile), Path.Combine(folder, Figures));
        if (!File.Exists(page) || !Directory.Exists(figures)) return [];
        string[] images = [.. File.ReadAllText(page).Split("base64,").Skip(1).Select(rest => rest.Split('"')[0])];
        return images.SelectMany((image, i) =>
        {
            string[] copies = [.. Directory.GetFiles(figures, $"figure-{i + 1:D2}-*.png")
                .Where(file => Convert.ToBase64String(File.ReadAllBytes(file)) == image)];

            // With a user's copy beside it, there is no telling which is ours.
            return copies is [string only] ? [$"{Figures}/{Path.GetFileName(only)}"] : Array.Empty<string>();
        });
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
        if (Directory.Exists(folder) && !Directory.EnumerateFileSystemEntries(folder).Any()) Directory.Delete(folder);
    }

    // The source is relative to the report, so that the two can be moved together.
    private sealed record Marker(int Format, string Model, string Source, string[]? Figures = null);
}
