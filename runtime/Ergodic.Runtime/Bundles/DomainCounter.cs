namespace Ergodic.Runtime;

/// <summary>Counts states outside the trained domain, for one thread.</summary>
internal sealed class DomainCounter(Manifest manifest)
{
    // For each bounded variable, how often each of its entries lay outside.
    private readonly (string Name, Bounds Bounds, long[] Counts)[] variables =
        [.. manifest.Domain.Select(x => (x.Key, x.Value, new long[x.Value.Low.Entries.Length]))];

    private long seen, outside;

    /// <summary>Counts one state, whose variables are inputs and outputs of some runs. True if it is inside.</summary>
    public bool Count(int row, params ReadOnlySpan<GraphRun> runs)
    {
        bool inside = true;
        foreach ((string name, Bounds bounds, long[] counts) in variables)
        {
            if (FirstWith(name, runs) is not { } run) continue;

            // A run of one sample stands for every row.
            ReadOnlySpan<double> values = run[name, run.Batch == 1 ? 0 : row];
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

    /// <summary>Counts every state of a run.</summary>
    public void CountAll(GraphRun run)
    {
        // Nearly always all are inside, which one pass over each variable shows.
        if (AllInside(run))
        {
            seen += run.Batch;
            return;
        }
        for (int row = 0; row < run.Batch; row++) Count(row, run);
    }

    public void Add(DomainCounter other)
    {
        seen += other.seen;
        outside += other.outside;
        foreach ((var ours, var theirs) in variables.Zip(other.variables))
            for (int i = 0; i < ours.Counts.Length; i++) ours.Counts[i] += theirs.Counts[i];
    }

    public DomainReport Report()
    {
        List<Excursion> excursions = [];
        foreach ((string name, Bounds bounds, long[] counts) in variables)
        {
            foreach ((int i, string column) in manifest.Columns(name).Index())
            {
                if (counts[i] == 0) continue;
                excursions.Add(new(column, bounds.Low.Entries[i], bounds.High.Entries[i], counts[i]));
            }
        }
        return new(seen, outside, [.. excursions]);
    }

    private static GraphRun? FirstWith(string variable, ReadOnlySpan<GraphRun> runs)
    {
        foreach (GraphRun run in runs)
            if (run.Has(variable)) return run;
        return null;
    }

    private bool AllInside(GraphRun run)
    {
        bool inside = true;
        foreach ((string name, Bounds bounds, _) in variables)
        {
            if (!run.Has(name)) continue;
            double[] low = bounds.Low.Entries, high = bounds.High.Entries, values = run[name];
            for (int entry = 0; entry < low.Length; entry++)
            {
                for (int at = entry; at < values.Length; at += low.Length)
                    inside &= values[at] >= low[entry] & values[at] <= high[entry];
            }
        }
        return inside;
    }
}
