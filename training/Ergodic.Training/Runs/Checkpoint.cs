using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// An unfinished run, in the output folder: a JSON header, the log, the solver's state, and a SHA-256 of all that.
/// </summary>
internal sealed class Checkpoint(OutputFolder folder, Provenance run, string estimated, ParameterBox box)
{
    private const string FileName = "checkpoint.bin";
    private const int NewestFormat = 1, LongestHeader = 1 << 26;

    public string Path { get; } = System.IO.Path.Combine(folder.Root, FileName);

    public bool Exists => File.Exists(Path);

    /// <summary>Refuses to train in a folder where another program's file has the checkpoint's name.</summary>
    public void RefuseOthersFile()
    {
        if (!System.IO.Path.Exists(Path) || (Exists && OpensWithOurHeader())) return;
        throw new InputException(
            $"{Path} would be replaced, but is not a checkpoint of Ergodic's. Move it, or choose another folder.");
    }

    public void Save(TrainingLog log, ISolver solver)
    {
        using MemoryStream content = new();
        using BinaryWriter writer = new(content);
        writer.Write(Json.Write(new Header(NewestFormat, Settings())));
        log.Save(writer);
        solver.Save(writer);
        writer.Write(SHA256.HashData(content.ToArray()));
        folder.WriteNow(FileName, content.ToArray());
    }

    public void Restore(TrainingLog log, ISolver solver)
    {
        byte[] content = File.ReadAllBytes(Path);
        int end = content.Length - SHA256.HashSizeInBytes;
        if (end < 0 || !SHA256.HashData(content.AsSpan(..end)).AsSpan().SequenceEqual(content.AsSpan(end)))
            throw new InputException($"{Path} is truncated or altered. Train without --resume to start afresh.");

        using BinaryReader reader = new(new MemoryStream(content));
        Dictionary<string, string> saved =
            Json.Read<Header>(Path, Encoding.UTF8.GetBytes(reader.ReadString()), NewestFormat).Settings;
        string[] changes = [.. Settings().Where(x => saved.TryGetValue(x.Key, out string? was) && was != x.Value)
            .Select(x => $"{x.Key} = {saved[x.Key]}, not {x.Value}")];
        if (changes.Length > 0)
        {
            throw new InputException(
                $"{Path} is from a run with {string.Join("; ", changes)}. "
                + "Repeat that run's options, or leave out --resume to start afresh.");
        }
        log.Restore(reader);
        solver.Restore(reader);
    }

    public void Delete() => File.Delete(Path);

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
        new("model", run.Model), new("preset", run.Preset), new("seed", $"{run.Seed}"), new("--estimate", estimated),
        new("--range", $"{box}"),
        .. run.Parameters.Select(x => KeyValuePair.Create(x.Key, x.Value.ToString()))]);

    private sealed record Header(int Format, Dictionary<string, string> Settings);
}

/// <summary>Arrays in a checkpoint.</summary>
internal static class CheckpointArrays
{
    private static readonly JsonSerializerOptions AnyNumber =
        new() { NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals };

    public static void WriteDoubles(this BinaryWriter checkpoint, double[] values)
    {
        checkpoint.Write(values.Length);
        checkpoint.Write(MemoryMarshal.AsBytes<double>(values));
    }

    /// <summary>A record of numbers and arrays, exactly.</summary>
    public static void WriteRecord<T>(this BinaryWriter checkpoint, T record) =>
        checkpoint.Write(JsonSerializer.Serialize(record, AnyNumber));

    public static T ReadRecord<T>(this BinaryReader checkpoint) =>
        JsonSerializer.Deserialize<T>(checkpoint.ReadString(), AnyNumber)!;

    public static double[] ReadDoubles(this BinaryReader checkpoint) =>
        MemoryMarshal.Cast<byte, double>(checkpoint.ReadBytes(checkpoint.ReadInt32() * sizeof(double))).ToArray();
}
