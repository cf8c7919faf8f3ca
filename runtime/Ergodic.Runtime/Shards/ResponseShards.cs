using System.Runtime.InteropServices;
using System.Text.Json.Serialization;

namespace Ergodic.Runtime;

/// <summary>
/// Divides an impulse response's paths among shards. Each saves its paths, since quantiles need them all.
/// </summary>
internal static class ResponseShards
{
    /// <summary>Writes one shard. False if it was finished before.</summary>
    public static bool Run(
        Bundle bundle, ShardFolder place, ResponseSettings settings,
        IProgress<double>? progress, CancellationToken cancellation)
    {
        Responder responder = new(bundle, settings);
        ImpulseResponse.Header header = responder.Header;
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        ShardRun run = ShardRun.Of(ShardKind.Response, bundle, header.Settings, header.Shock, header.Size);
        return place.Fill(run, workers, folder =>
        {
            PathWarnings warnings = responder.Simulate(place.Shard, workers, progress);
            using FileStream file = File.Create(folder.Staged(ShardFolder.PathsFile));
            foreach (Memory<double> paths in Runs(responder.Responses, header.Settings, place.Shard))
                file.Write(MemoryMarshal.AsBytes(paths.Span));
            file.Flush(flushToDisk: true);
            return (new[] { ShardFolder.PathsFile }, new Summary(header, responder.Names, warnings));
        });
    }

    public static ImpulseResponse Merge(ShardSet shards)
    {
        Summary[] summaries = shards.Summaries<Summary>();
        (ImpulseResponse.Header header, string[] names, _) = summaries[0];
        using OutputFolder folder = ImpulseResponse.Claim(shards.Folder);
        double[][] responses = Responder.Allocate(names, header.Settings);
        foreach ((ShardFolder shard, _) in shards.Members)
        {
            using FileStream file = File.OpenRead(shard.PathOf(ShardFolder.PathsFile));
            foreach (Memory<double> run in Runs(responses, header.Settings, shard.Shard))
                file.ReadExactly(MemoryMarshal.AsBytes(run.Span));
        }
        PathWarnings warnings = PathWarnings.Sum([.. summaries.Select(summary => summary.Warnings)]);
        ImpulseResponse response = Responder.Summarise(header, warnings, names, responses);
        response.Save(folder);
        shards.Retire(folder, [ImpulseResponse.Layout.Marker, .. ImpulseResponse.Layout.Entries]);
        return response;
    }

    // A shard's paths, for each observable and date.
    private static IEnumerable<Memory<double>> Runs(double[][] responses, Plan plan, Shard shard)
    {
        (int first, int end) = Responder.PathsOf(plan, shard);
        return from values in responses
               from date in Enumerable.Range(0, (int)plan.Dates)
               select values.AsMemory(date * (plan.Economies + 1) + first, end - first);
    }

    private sealed record Summary(
        ImpulseResponse.Header Header,
        string[] Observables,
        [property: JsonPropertyName("findings")] PathWarnings Warnings);
}
