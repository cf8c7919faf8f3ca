using System.Globalization;

namespace Ergodic.Runtime;

/// <summary>One of the processes among which a run is divided. They count from 0.</summary>
internal readonly record struct Shard(int Index, int Count)
{
    public const int MostShards = 100_000;

    /// <summary>The run that is not divided.</summary>
    public static readonly Shard Whole = new(0, 1);

    public static Shard Parse(string text) => TryParse(text, "/") ?? throw new InputException(
        $"--shard takes I/N with I from 0 to N - 1 and N up to {MostShards}, as in 0/4 to 3/4, "
        + $"not {Excerpt.Quote(text)}.");

    public static Shard? TryParse(string text, string separator) =>
        text.Split(separator) is [string left, string right]
        && int.TryParse(left, NumberStyles.None, CultureInfo.InvariantCulture, out int index)
        && int.TryParse(right, NumberStyles.None, CultureInfo.InvariantCulture, out int count)
        && index < count && count <= MostShards
            ? new(index, count)
            : null;

    /// <summary>
    /// This shard's consecutive share of some units of work. With more shards than units, some have none.
    /// </summary>
    public (long First, long End) Share(long units) => (Edge(Index, units), Edge(Index + 1, units));

    public override string ToString() => $"{Index}/{Count}";

    private long Edge(int index, long units) => (long)(((Int128)units * index + Count - 1) / Count);
}
