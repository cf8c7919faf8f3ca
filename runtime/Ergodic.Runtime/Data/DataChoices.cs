namespace Ergodic.Runtime;

/// <summary>
/// The TOML file that goes with data. docs/data.md describes it. What it leaves out is null here, and is worked out.
/// </summary>
internal sealed record DataChoices
{
    /// <summary>How advice about one of its keys ends.</summary>
    public const string InTheFile = "in the --moments file";

    public string? Sheet { get; init; }

    /// <summary>The columns of the dates. With none, the rows are in order.</summary>
    public string[]? Time { get; init; }

    public CountedDates? Counts { get; init; }

    /// <summary>The date of the data at which the model starts, in the units of its column.</summary>
    public double? Origin { get; init; }

    /// <summary>Whether each unit is first observed at the model's start.</summary>
    public bool OriginIsFirstDate { get; init; }

    public string[]? Unit { get; init; }

    /// <summary>The column of survey weights, or none.</summary>
    public string[]? Weight { get; init; }

    /// <summary>The words and numbers that stand for a missing value.</summary>
    public string[]? Missing { get; init; }

    public int? Lags { get; init; }

    public (string Name, string Origin)[]? Moments { get; init; }

    public SeriesChoice[] Series { get; init; } = [];

    /// <summary>A name, or a list of them, as the file would have it.</summary>
    public static string Written(params string[] names) =>
        names is [string only] ? Quoted(only) : $"[{string.Join(", ", names.Select(Quoted))}]";

    public static string Quoted(string text) => $"\"{text.Replace("\\", "\\\\").Replace("\"", "\\\"")}\"";
}
