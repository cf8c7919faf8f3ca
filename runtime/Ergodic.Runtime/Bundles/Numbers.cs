using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>A parameter or a result: one number, or an array of them listed by rows.</summary>
[JsonConverter(typeof(Converter))]
public sealed class Numbers
{
    internal Numbers(double[] values, bool isArray = true) => (Entries, IsArray) = (values, isArray);

    internal Numbers(double value) : this([value], isArray: false)
    {
    }

    /// <summary>Every entry.</summary>
    public IReadOnlyList<double> Values => Entries.AsReadOnly();

    /// <summary>The number, when there is just one.</summary>
    public double Value => Entries.Length == 1
        ? Entries[0]
        : throw new InvalidOperationException($"This is an array of {Entries.Length} numbers. Use {nameof(Values)}.");

    internal double[] Entries { get; }

    internal bool IsArray { get; }

    /// <summary>The number, or the array in brackets.</summary>
    public override string ToString()
    {
        string entries = string.Join(", ", Entries.Select(value => value.ToString(CultureInfo.InvariantCulture)));
        return IsArray ? $"[{entries}]" : entries;
    }

    private sealed class Converter : JsonConverter<Numbers>
    {
        public override Numbers Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.TokenType == JsonTokenType.StartArray
                ? new(JsonSerializer.Deserialize<double[]>(ref reader, options)!)
                : new(JsonSerializer.Deserialize<double>(ref reader, options));

        public override void Write(Utf8JsonWriter writer, Numbers value, JsonSerializerOptions options)
        {
            if (value.IsArray) JsonSerializer.Serialize(writer, value.Entries, options);
            else JsonSerializer.Serialize(writer, value.Value, options);
        }
    }
}
