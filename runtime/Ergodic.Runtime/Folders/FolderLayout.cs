using System.Text.Json;

namespace Ergodic.Runtime;

/// <summary>What we keep in one kind of folder.</summary>
/// <param name="Kind">The kind, as messages name it.</param>
/// <param name="Marker">The index, a JSON file. It is placed last, so it stands for a whole result.</param>
/// <param name="Entries">The other files and folders that a result may have.</param>
/// <param name="Listed">
/// Takes the index and its folder to the files that it lists, relative to the folder. Only those are ever deleted. It
/// reads no more of the index than that takes, and throws if the index is not of this kind.
/// </param>
internal sealed record FolderLayout(
    string Kind, string Marker, string[] Entries, Func<JsonElement, string, IEnumerable<string>> Listed)
{
    // The Finder leaves one in every folder that it shows.
    private const string FinderFile = ".DS_Store";

    /// <summary>The names in the field "files" of an index.</summary>
    public static IEnumerable<string> FilesOf(JsonElement index) =>
        index.GetProperty("files").EnumerateObject().Select(file => file.Name);

    /// <summary>The files of a kind that always has the same ones, if the index has a field of that kind's.</summary>
    public static Func<JsonElement, string, IEnumerable<string>> Always(string[] files, string field) =>
        (index, _) => index.TryGetProperty(field, out JsonElement _) ? files : throw new KeyNotFoundException(field);

    /// <summary>What a folder holds, less what the system puts there by itself.</summary>
    public static IEnumerable<string> Contents(string folder) => Directory.GetFileSystemEntries(folder)
        .Where(path => Path.GetFileName(path) != FinderFile).Order(StringComparer.Ordinal);

    /// <summary>The folder that holds a result of this kind at one stage of its commit.</summary>
    public string Stage(string stage) => $".ergodic-{Kind}.{stage}";

    /// <summary>The paths in a folder that a new result would replace: the index, each file, each part.</summary>
    public string[] Occupied(string folder) =>
    [
        .. Entries.Prepend(Marker).Select(name => Path.Combine(folder, name)).Where(Path.Exists)
            .SelectMany(path => Directory.Exists(path) ? Contents(path) : [path]),
    ];

    /// <summary>
    /// Those of them that the index lists, and the index. None if it is missing, damaged or not ours.
    /// </summary>
    public string[] Owned(string folder)
    {
        string marker = Path.Combine(folder, Marker);
        if (!File.Exists(marker)) return [];
        try
        {
            using var index = JsonDocument.Parse(File.ReadAllBytes(marker));
            if (index.RootElement.GetProperty("format").ValueKind != JsonValueKind.Number) return [];
            HashSet<string> listed = [Marker, .. Listed(index.RootElement, folder)];
            return [.. Occupied(folder).Where(path => File.Exists(path) && listed.Contains(NameIn(folder, path)))];
        }
        catch (Exception problem) when (problem is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            return [];
        }
    }

    private static string NameIn(string folder, string path) =>
        Path.GetRelativePath(folder, path).Replace(Path.DirectorySeparatorChar, '/');
}
