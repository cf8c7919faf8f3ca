namespace Ergodic.Runtime;

/// <summary>How many states lay outside the domain that the networks were trained on. Results there can be far off.</summary>
/// <param name="Checked">The points evaluated, or the steps simulated over all economies.</param>
/// <param name="Outside">How many of them lay outside.</param>
/// <param name="Excursions">The variables that did.</param>
public sealed record DomainReport(long Checked, long Outside, IReadOnlyList<Excursion> Excursions)
{
    internal IEnumerable<string> Warnings(string counted)
    {
        if (Outside == 0) yield break;
        IEnumerable<string> details =
            Excursions.Take(3).Select(x => $"{x.Variable} outside [{x.Low:G4}, {x.High:G4}] in {x.Count}");
        yield return $"{Outside} of {Checked} {counted} lie outside the trained domain, where results can be far off: "
            + string.Join("; ", details) + (Excursions.Count > 3 ? $"; and {Excursions.Count - 3} more variables." : ".");
    }
}

/// <summary>One variable that left its trained range.</summary>
/// <param name="Variable">Its column name.</param>
/// <param name="Low">The least trained value.</param>
/// <param name="High">The greatest trained value.</param>
/// <param name="Count">How often it lay outside.</param>
public sealed record Excursion(string Variable, double Low, double High, long Count);

/// <summary>Counts states outside the trained domain, for one thread.</summary>
internal sealed class DomainCounter(Manifest manifest)
{
    private readonly (string Name, Bounds Bounds, long[] Counts)[] variables =
        [.. manifest.Domain.Select(x => (x.Key, x.Value, new long[x.Value.Low.Entries.Length]))];

    private long seen, outside;

    /// <summary>Counts one state, whose variables are the inputs and outputs of some runs. True if it is inside.</summary>
    public bool Count(int row, params ReadOnlySpan<GraphRun> runs)
    {
        bool inside = true;
        foreach ((string name, Bounds bounds, long[] counts) in variables)
        {
            int holder = 0;
            while (holder < runs.Length && !runs[holder].Has(name)) holder++;
            if (holder == runs.Length) continue;

            // A run of one sample stands for every row.
            ReadOnlySpan<double> values = runs[holder][name, runs[holder].Batch == 1 ? 0 : row];
            for (int i = 0; i < values.Length; i++)
            {
                if (values[i] >= bounds.Low.Entries[i] && values[i] <= bounds.High.Entries[i]) continue;
                counts[i]++;
                inside = false;
            }
        }
        seen++;
        if (!inside) outside++;
        return inside;
    }

    /// <summary>Counts every state of a run. Nearly always all are inside, which one pass over each variable shows.</summary>
    public void CountAll(GraphRun run)
    {
        bool inside = true;
        foreach ((string name, Bounds bounds, _) in variables)
        {
            double[] low = bounds.Low.Entries, high = bounds.High.Entries, values = run.Has(name) ? run[name] : [];
            for (int i = 0; i < low.Length; i++)
                for (int at = i; at < values.Length; at += low.Length) inside &= values[at] >= low[i] & values[at] <= high[i];
        }
        if (inside) seen += run.Batch;
        for (int row = 0; !inside && row < run.Batch; row++) Count(row, run);
    }

    public void Add(DomainCounter other)
    {
        (seen, outside) = (seen + other.seen, outside + other.outside);
        foreach ((var ours, var theirs) in variables.Zip(other.variables))
            for (int i = 0; i < ours.Counts.Length; i++) ours.Counts[i] += theirs.Counts[i];
    }

    public DomainReport Report() => new(seen, outside, [
        .. variables.SelectMany(x => manifest.Columns(x.Name)
            .Select((column, i) => new Excursion(column, x.Bounds.Low.Entries[i], x.Bounds.High.Entries[i], x.Counts[i])))
            .Where(excursion => excursion.Count > 0)]);
}
