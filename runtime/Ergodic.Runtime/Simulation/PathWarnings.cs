namespace Ergodic.Runtime;

/// <summary>What some simulated paths give cause to warn of, in a form that adds up over shards.</summary>
/// <param name="Domain">The steps outside the trained domain.</param>
/// <param name="Bounded">The columns that have a trained range, in the order in which to report them.</param>
/// <param name="OfStart">The warnings about the start.</param>
/// <param name="OfPlan">Those about the settings.</param>
/// <param name="Drift">How far an impulse response's starts are from stationary, if it has a burn-in.</param>
internal sealed record PathWarnings(
    DomainReport Domain, string[] Bounded, string[] OfStart, string[] OfPlan, BurnInDrift? Drift = null)
{
    public static PathWarnings Of(Manifest manifest, Plan plan, Start start, DomainReport domain) => new(
        domain,
        Bounded: [.. manifest.Domain.Keys.SelectMany(manifest.Columns)],
        OfStart: [.. start.Warnings],
        OfPlan: [.. plan.Warnings(manifest)]);

    /// <summary>Shards of one run differ only in their counts.</summary>
    public static PathWarnings Sum(PathWarnings[] shards)
    {
        DomainReport[] reports = [.. shards.Select(shard => shard.Domain)];
        IEnumerable<Excursion> excursions = reports
            .SelectMany(report => report.Excursions)
            .GroupBy(excursion => excursion.Variable)
            .OrderBy(group => Array.IndexOf(shards[0].Bounded, group.Key))
            .Select(group => group.First() with { Count = group.Sum(excursion => excursion.Count) });
        DomainReport total = new(reports.Sum(x => x.Checked), reports.Sum(x => x.Outside), [.. excursions]);
        return shards[0] with { Domain = total, Drift = BurnInDrift.Sum(shards.Select(shard => shard.Drift)) };
    }

    public string[] Messages() =>
        [.. OfStart, .. Drift?.Warnings() ?? [], .. Domain.Warnings("simulated steps"), .. OfPlan];
}
