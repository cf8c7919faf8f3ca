using System.IO.Enumeration;

namespace Ergodic.Runtime;

/// <summary>
/// What we keep in one kind of folder. The marker, a JSON file, is placed last, so it stands for a whole result.
/// </summary>
internal sealed record FolderLayout(string Kind, string Marker, string[] Entries)
{
    /// <summary>The pattern of our files in those entries that are folders.</summary>
    public string Parts { get; init; } = "part-*.parquet";

    /// <summary>The folder that holds a result of this kind at one stage of its commit.</summary>
    public string Stage(string stage) => $".ergodic-{Kind}.{stage}";
}

/// <summary>Replaces our files in a folder all at once or not at all, and touches nobody else's.</summary>
/// <remarks>
/// New files gather in the partial stage under names that no reader looks for. Renaming it to ready is the commit;
/// from there on, whoever next opens the folder can finish the move, so a kill at any moment leaves the old result or the new.
/// </remarks>
internal sealed class OutputFolder : IDisposable
{
    private const string Lock = ".ergodic.lock", Unfinished = ".tmp";

    private readonly FolderLayout layout;
    private readonly FileStream claim;
    private readonly bool created;

    private OutputFolder(string path, FolderLayout layout)
    {
        (Root, this.layout, created) = (path, layout, !Directory.Exists(path));
        try
        {
            Directory.CreateDirectory(path);
            claim = new(In(Lock), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(
                problem is IOException && File.Exists(In(Lock))
                    ? $"Another run is writing to {path}. Wait for it, or choose another folder."
                    : $"'{path}' cannot be the output folder. {problem.Message}",
                problem);
        }
    }

    public string Root { get; }

    private string Partial => layout.Stage("partial");

    private string Ready => layout.Stage("ready");

    private string Placing => layout.Stage("placing");

    /// <summary>Claims a folder for writing, until disposed.</summary>
    public static OutputFolder Claim(string path, FolderLayout layout)
    {
        OutputFolder folder = new(path, layout);
        try
        {
            folder.FinishMove();
            folder.RefuseOthersFiles();
            return folder;
        }
        catch
        {
            folder.Dispose();
            throw;
        }
    }

    /// <summary>The path of a folder's marker, for reading. Finishes the commit of a run that was killed during it.</summary>
    public static string Marker(string path, FolderLayout layout)
    {
        if (!Directory.Exists(path))
        {
            throw new InputException(
                $"'{path}' {(File.Exists(path) ? "is a file" : "does not exist")}. Name the folder of a {layout.Kind}.");
        }
        if (new[] { "ready", "placing" }.Any(stage => Directory.Exists(Path.Combine(path, layout.Stage(stage)))))
            Claim(path, layout).Dispose();
        string marker = Path.Combine(path, layout.Marker);
        return File.Exists(marker)
            ? marker
            : throw new InputException($"{path} holds no finished {layout.Kind}: {layout.Marker} is missing.");
    }

    /// <summary>Where to write the file that will have this name, relative to the folder, after <see cref="Commit"/>.</summary>
    public string Staged(string name)
    {
        string path = Path.Combine(Root, Partial, name + Unfinished);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        return path;
    }

    public void Write(string name, ReadOnlySpan<byte> content)
    {
        using FileStream file = File.Create(Staged(name));
        file.Write(content);
        file.Flush(flushToDisk: true);
    }

    /// <summary>Replaces one file at once, apart from the rest.</summary>
    public void WriteNow(string name, ReadOnlySpan<byte> content)
    {
        Write(name, content);
        File.Move(Staged(name), In(name), overwrite: true);
    }

    public void Commit()
    {
        RefuseOthersFiles();
        if (layout != ReportFolder.Layout) ReportFolder.RemoveReportsOn(Root);
        Directory.Move(In(Partial), In(Ready));
        FinishMove();
    }

    public void Dispose()
    {
        Discard();
        claim.Dispose();
        if (created && !Directory.EnumerateFileSystemEntries(Root).Any()) Directory.Delete(Root);
    }

    private void FinishMove()
    {
        Discard();
        if (Directory.Exists(In(Ready)) && Directory.GetFiles(In(Ready), layout.Marker + "*").Length == 0)
            Directory.Delete(In(Ready), recursive: true);
        if (Directory.Exists(In(Ready)))
        {
            foreach (string file in Directory.GetFiles(In(Ready), "*" + Unfinished, SearchOption.AllDirectories))
                File.Move(file, file[..^Unfinished.Length]);
            Directory.CreateDirectory(In(Partial));
            MoveEntries([layout.Marker, .. layout.Entries], Root, In(Partial));
            Directory.Move(In(Ready), In(Placing));
        }
        if (Directory.Exists(In(Placing)))
        {
            MoveEntries([.. layout.Entries, layout.Marker], In(Placing), Root);
            Directory.Delete(In(Placing), recursive: true);
        }
        Discard();
    }

    private void RefuseOthersFiles()
    {
        string[] present = [.. layout.Entries.Prepend(layout.Marker).Select(In).Where(Path.Exists)];

        // Our markers open with a format and a model, which a truncated or edited one still shows.
        bool ours = File.Exists(In(layout.Marker)) && File.ReadAllText(In(layout.Marker)) is var marker
            && marker.Contains("\"format\"", StringComparison.Ordinal) && marker.Contains("\"model\"", StringComparison.Ordinal);
        IEnumerable<string> others = !ours ? present : present.Where(Directory.Exists).SelectMany(Directory.GetFileSystemEntries)
            .Where(path => !FileSystemName.MatchesSimpleExpression(layout.Parts, Path.GetFileName(path)));
        if (others.FirstOrDefault() is { } other)
        {
            throw new InputException(
                $"{other} would be replaced, but is not part of a {layout.Kind}. Move it, or choose another folder.");
        }
    }

    private void Discard()
    {
        if (Directory.Exists(In(Partial))) Directory.Delete(In(Partial), recursive: true);
    }

    private static void MoveEntries(string[] names, string from, string to)
    {
        foreach (string name in names.Where(name => Path.Exists(Path.Combine(from, name))))
            Directory.Move(Path.Combine(from, name), Path.Combine(to, name));
    }

    private string In(string name) => Path.Combine(Root, name);
}
