using System.Text.Json.Nodes;

namespace Ergodic.Runtime;

/// <summary>What can be divided among shards.</summary>
internal enum ShardKind { Simulation, Response, Estimation }

/// <summary>All that decides a run's numbers. Shards belong together only if they agree on it.</summary>
internal sealed record ShardRun(ShardKind Kind, string Model, IReadOnlyDictionary<string, string> Settings)
{
    /// <summary>A run of a bundle, with its settings under the names that its files' metadata give them.</summary>
    public static ShardRun Of(ShardKind kind, Bundle bundle, Plan plan, string? shock = null, double? size = null)
    {
        Dictionary<string, string> settings = JsonNode.Parse(Json.Write(plan))!.AsObject()
            .ToDictionary(field => field.Key, field => field.Value!.ToJsonString());
        settings["bundle"] = bundle.Hash;
        if (shock is not null) settings["shock"] = shock;
        if (size is not null) settings["size"] = Json.Write(size).TrimEnd();
        return new(kind, bundle.Model, settings);
    }

    /// <summary>How this run departs from another, in words. Empty if they are the same.</summary>
    public string Differences(ShardRun other) =>
        Kind != other.Kind ? $"kind = {Kind}, not {other.Kind}".ToLowerInvariant()
        : Model != other.Model ? $"model = {Model}, not {other.Model}"
        : string.Join("; ",
            from name in Settings.Keys.Union(other.Settings.Keys)
            let ours = Settings.GetValueOrDefault(name, "none")
            let theirs = other.Settings.GetValueOrDefault(name, "none")
            where ours != theirs
            select $"{name} = {ours}, not {theirs}");
}
