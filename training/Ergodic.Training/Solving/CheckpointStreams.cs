using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Ergodic.Training;

/// <summary>What Adam remembers: its count of steps, and running means of the gradient and of its square.</summary>
internal sealed record AdamState(long Steps, double[] FirstMoment, double[] SecondMoment);

/// <summary>Writes a solver's state, exactly.</summary>
internal sealed class CheckpointWriter(Stream content) : BinaryWriter(content)
{
    public static JsonSerializerOptions AnyNumber { get; } =
        new() { NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals };

    public void WriteDoubles(double[] values)
    {
        Write(values.Length);
        Write(MemoryMarshal.AsBytes<double>(values));
    }

    /// <summary>A record of numbers and arrays, as JSON. The names of its properties are part of the format.</summary>
    public void WriteRecord<T>(T record) => Write(JsonSerializer.Serialize(record, AnyNumber));

    public void WriteAdam(AdamState state)
    {
        Write(state.Steps);
        WriteDoubles(state.FirstMoment);
        WriteDoubles(state.SecondMoment);
    }
}

/// <summary>
/// Reads what <see cref="CheckpointWriter"/> wrote. A reader of an older format overrides what differs.
/// </summary>
internal class CheckpointReader(Stream content) : BinaryReader(content)
{
    /// <summary>A record that format 1 does not have. Its reader gives null.</summary>
    public virtual T? ReadAddedRecord<T>()
        where T : class => ReadRecord<T>();

    public double[] ReadDoubles()
    {
        byte[] bytes = ReadBytes(ReadInt32() * sizeof(double));
        return MemoryMarshal.Cast<byte, double>(bytes).ToArray();
    }

    public T ReadRecord<T>() => JsonSerializer.Deserialize<T>(ReadString(), CheckpointWriter.AnyNumber)!;

    public virtual AdamState ReadAdam() => new(ReadInt64(), ReadDoubles(), ReadDoubles());
}
