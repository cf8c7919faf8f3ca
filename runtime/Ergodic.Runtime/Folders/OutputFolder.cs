namespace Ergodic.Runtime;

/// <summary>Replaces our files in a folder all at once or not at all, and touches nobody else's.</summary>
/// <remarks>
/// New files gather in the partial stage under names that no reader looks for. Renaming it to ready is the commit;
/// from there on, whoever next opens the folder can finish the move, so a kill at any moment leaves the old result or
/// the new.
/// </remarks>
internal sealed class OutputFolder : IDisposable
{
    private const string Lock = ".ergodic.lock", Unfinished = ".tmp";

    private readonly FolderLayout layout;
    private readonly FileStream claim;
    private readonly FolderLease? lease;
    private readonly bool created;

    private OutputFolder(string path, FolderLayout layout, bool leased)
    {
        (Root, this.layout, created) = (path, layout, !Directory.Exists(path));
        try
        {
            Directory.CreateDirectory(path);
            claim = new(
                In(Lock), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
            if (leased) lease = FolderLease.Take(path);
            else FolderLease.ClearIfDead(path);
        }
        catch (InputException)
        {
            claim?.Dispose();
            throw;
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException or ArgumentException)
        {
            claim?.Dispose();
            throw new InputException(
                problem is IOException && (File.Exists(In(Lock)) || File.Exists(In(FolderLease.FileName)))
                    ? $"Another run is writing to {path}. Wait for it, or choose another folder."
                    : $"'{path}' cannot be the output folder. {problem.Message}",
                problem);
        }
    }

    public string Root { get; }

    private string Partial => layout.Stage("partial");

    private string Ready => layout.Stage("ready");

    private string Placing => layout.Stage("placing");

    /// <summary>Claims a folder for writing, until disposed. A claim that will stage nothing needs no lease.</summary>
    public static OutputFolder Claim(string path, FolderLayout layout, bool leased = true)
    {
        OutputFolder folder = new(path, layout, leased);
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

    /// <summary>
    /// The path of a folder's marker, for reading. Finishes the commit of a run that was killed during it.
    /// </summary>
    public static string Marker(string path, FolderLayout layout)
    {
        if (!Directory.Exists(path))
        {
            string fault = File.Exists(path) ? "is a file" : "does not exist";
            throw new InputException($"'{path}' {fault}. Name the folder of a {layout.Kind}.");
        }
        if (new[] { "ready", "placing" }.Any(stage => Directory.Exists(Path.Combine(path, layout.Stage(stage)))))
            Claim(path, layout).Dispose();
        string marker = Path.Combine(path, layout.Marker);
        return File.Exists(marker)
            ? marker
            : throw new InputException($"{path} holds no finished {layout.Kind}: {layout.Marker} is missing.");
    }

    /// <summary>
    /// Where to write the file that will have this name, relative to the folder, after <see cref="Commit"/>.
    /// </summary>
    public string Staged(string name)
    {
        RequireLease();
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
        RequireLease();
        RefuseOthersFiles();
        if (layout != ReportFolder.Layout) ReportFolder.RemoveReportsOn(Root);
        Directory.Move(In(Partial), In(Ready));
        FinishMove();
    }

    public void Dispose()
    {
        if (lease?.IsHeld != false) Discard();
        lease?.Dispose();
        claim.Dispose();
        if (created && !Directory.EnumerateFileSystemEntries(Root).Any()) Directory.Delete(Root);
    }

    // From ready: give the new files their names, set the old result aside with its marker first, and rename ready to
    // placing. From placing: move the new result in, with its marker last. Each step may be repeated after a kill.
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
        string[] owned = layout.Owned(Root);
        if (layout.Occupied(Root).Except(owned).FirstOrDefault() is not { } other) return;
        throw new InputException(other == In(layout.Marker)
            ? $"{other} would be replaced, but is damaged or is not the index of a {layout.Kind}. Move it and the "
                + "files that go with it, or choose another folder."
            : $"{other} would be replaced, but is not part of a {layout.Kind}"
                + $"{(owned.Length > 0 ? $" that {layout.Marker} lists" : "")}. Move it, or choose another folder.");
    }

    private void RequireLease()
    {
        if (lease?.IsHeld == false) throw new IOException($"Another run took {Root} over while this one was held up.");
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
