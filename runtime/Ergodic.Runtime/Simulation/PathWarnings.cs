namespace Ergodic.Runtime;

/// <summary>What some simulated paths give cause to warn of, in a form that adds up over shards without the bundle.</summary>
/// <param name="Domain">The steps outside the trained domain.</param>
/// <param name="Bounded">The columns that have a trained range, in the order in which to report them.</param>
/// <param name="OfStart">The warnings about the start.</param>
/// <param name="OfPlan">Those about the settings.</param>
internal sealed record PathWarnings(DomainReport Domain, string[] Bounded, string[] OfStart, string[] OfPlan)
{
    public static PathWarnings Of(Manifest manifest, Plan plan, Start start, DomainReport domain) =>
        new(domain, [.. manifest.Domain.Keys.SelectMany(manifest.Columns)], [.. start.Warnings], [.. plan.Warnings(manifest)]);

    public static PathWarnings Sum(PathWarnings[] shards) => shards[0] with
    {
        Domain = new(shards.Sum(x => x.Domain.Checked), shards.Sum(x => x.Domain.Outside), [
            .. shards.SelectMany(x => x.Domain.Excursions).GroupBy(x => x.Variable)
                .OrderBy(same => Array.IndexOf(shards[0].Bounded, same.Key))
                .Select(same => same.First() with { Count = same.Sum(x => x.Count) })]),
    };

    public string[] Warnings() => [.. OfStart, .. Domain.Warnings("simulated steps"), .. OfPlan];
}
