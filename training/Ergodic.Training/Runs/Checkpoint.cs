using System.Security.Cryptography;
using System.Text;
using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// An unfinished run, in the output folder: a JSON header, the log, the solver's state, and a SHA-256 of all that.
/// </summary>
internal sealed class Checkpoint(OutputFolder folder, Provenance run, TrainingOptions options, ParameterBox box)
{
    private const string FileName = "checkpoint.bin";
    private const int NewestFormat = 2, LongestHeader = 1 << 26;

    public string Path { get; } = System.IO.Path.Combine(folder.Root, FileName);

    public bool Exists => File.Exists(Path);

    /// <summary>Refuses to train in a folder where another program's file has the checkpoint's name.</summary>
    public void RefuseOthersFile()
    {
        if (!System.IO.Path.Exists(Path) || (Exists && OpensWithOurHeader())) return;
        throw new InputException(
            $"{Path} would be replaced, but is not a checkpoint of Ergodic's. Move it, or choose another folder.");
    }

    public void Save(TrainingLog log, ISolver solver, Adjustments adjustments)
    {
        using MemoryStream content = new();
        using CheckpointWriter writer = new(content);
        writer.Write(Json.Write(new Header(NewestFormat, Settings(), adjustments)));
        log.Save(writer);
        solver.Save(writer);
        writer.Write(SHA256.HashData(content.ToArray()));
        folder.WriteNow(FileName, content.ToArray());
    }

    /// <summary>The adjustments of the attempt that was under way, which its solver must be made with.</summary>
    public Adjustments? SavedAdjustments(Model model)
    {
        Header header = Open(out Stream rest);
        if (header.Format > 1 || options.Preset != Preset.Paper) return header.Adjustments;
        if (model is not ControlModel) return new() { IsPaperOfFormat1 = true };
        using Format1Reader reader = new(rest);
        new TrainingLog().Restore(reader);
        return new() { IsPaperOfFormat1 = true, ReleasedPolicy = Format1PaperControl.ReadShape(reader) };
    }

    public void Restore(TrainingLog log, ISolver solver)
    {
        Header header = Open(out Stream rest);
        using CheckpointReader reader = header.Format == 1 ? new Format1Reader(rest) : new CheckpointReader(rest);
        log.Restore(reader);
        solver.Restore(reader);
    }

    public void Delete() => File.Delete(Path);

    private Header Open(out Stream rest)
    {
        byte[] content = File.ReadAllBytes(Path);
        int end = content.Length - SHA256.HashSizeInBytes;
        if (end < 0 || !SHA256.HashData(content.AsSpan(..end)).AsSpan().SequenceEqual(content.AsSpan(end)))
            throw new InputException($"{Path} is truncated or altered. Train without --resume to start afresh.");

        rest = new MemoryStream(content);
        using BinaryReader reader = new(rest, Encoding.UTF8, leaveOpen: true);
        Header header = Json.Read<Header>(Path, Encoding.UTF8.GetBytes(reader.ReadString()), NewestFormat);
        RequireSameRun(header.Settings);
        return header;
    }

    private void RequireSameRun(Dictionary<string, string> saved)
    {
        foreach (string option in options.RecipeSettings.Keys) saved.TryAdd(option, TrainingOptions.NotGiven);
        string[] changes = [.. Settings().Where(x => saved.TryGetValue(x.Key, out string? was) && was != x.Value)
            .Select(x => $"{x.Key} = {saved[x.Key]}, not {x.Value}")];
        if (changes.Length > 0)
        {
            throw new InputException(
                $"{Path} is from a run with {string.Join("; ", changes)}. "
                + "Repeat that run's options, or leave out --resume to start afresh.");
        }
    }

    // One that is truncated or altered further on is still ours.
    private bool OpensWithOurHeader()
    {
        using BinaryReader reader = new(File.OpenRead(Path));
        try
        {
            if (reader.Read7BitEncodedInt() is not (> 0 and < LongestHeader and int length)) return false;
            return Json.Read<Header>(Path, reader.ReadBytes(length)).Settings.ContainsKey("model");
        }
        catch (Exception problem) when (problem is InputException or EndOfStreamException or FormatException)
        {
            return false;
        }
    }

    private Dictionary<string, string> Settings() => new([
        new("model", run.Model), new("preset", run.Preset), new("seed", $"{run.Seed}"),
        new("--estimate", options.Estimation?.ToString() ?? TrainingOptions.NotGiven), new("--range", $"{box}"),
        .. options.RecipeSettings,
        .. run.Parameters.Select(x => KeyValuePair.Create(x.Key, x.Value.ToString()))]);

    private sealed record Header(int Format, Dictionary<string, string> Settings, Adjustments? Adjustments = null);
}
