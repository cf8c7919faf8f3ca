using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>The JSON of our own files: snake_case names, indented, with each array of numbers on one line.</summary>
internal static partial class Json
{
    private static readonly JsonSerializerOptions Options = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        WriteIndented = true,
        NewLine = "\n",
    };

    public static string Write<T>(T value) =>
        BreakBeforeNumber().Replace(JsonSerializer.Serialize(value, Options), "") + "\n";

    /// <summary>
    /// Reads one of our files, and refuses by name one that is damaged or that a later release wrote.
    /// </summary>
    public static T Read<T>(string path, byte[] content, int? newestFormat = null)
    {
        try
        {
            using var document = JsonDocument.Parse(content);
            if (newestFormat is not null) CheckFormat(path, document.RootElement, newestFormat.Value);
            return document.Deserialize<T>(Options) ?? throw new JsonException("It is empty.");
        }
        catch (JsonException problem)
        {
            throw new InputException($"{path} is truncated or damaged. {problem.Message}", problem);
        }
    }

    private static void CheckFormat(string path, JsonElement root, int newest)
    {
        if (root.ValueKind != JsonValueKind.Object || !root.TryGetProperty("format", out JsonElement format)
            || format.ValueKind != JsonValueKind.Number)
        {
            throw new InputException($"{path} has no format number, so it is damaged or is not Ergodic's.");
        }
        if (format.GetDouble() > newest)
        {
            throw new InputException(
                $"{path} has format {format}, and this release reads up to format {newest}. Install a newer Ergodic.");
        }
    }

    [GeneratedRegex(@"\n *(?=[-\d])|(?<=\d)\n *(?=\])")]
    private static partial Regex BreakBeforeNumber();
}
