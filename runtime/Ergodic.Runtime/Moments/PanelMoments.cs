namespace Ergodic.Runtime;

/// <summary>The statistics of each cross-section of the panel, averaged over dates and economies.</summary>
/// <remarks>
/// Standard errors are the <see cref="Jackknife"/>'s. With a lone economy it leaves out spans of time, which miss the
/// sampling of agents, since an agent's luck outlasts a span. So its agents are also cut into subsamples, and the
/// variance of the subsamples' mean is added.
/// </remarks>
internal sealed class PanelMoments
{
    private const int MostSubsamples = 8;

    // The row groups of a block of economies are dealt in turn to this many tasks at most.
    private const int MostTasksInBlock = 8;

    // Each job keeps sums of its own, and takes tasks in turn.
    private const int MostJobs = 64;

    // Each thread holds a whole cross-section, so huge ones get fewer threads.
    private const int MostAgentsInMemory = 12_000_000;

    // The name of a sum that counts cross-sections, and is no moment.
    private const string Counter = "";

    private readonly DatasetIndex index;
    private readonly Plan plan;
    private readonly int subsamples;

    // The sums of one sample of agents: for each variable a counter, and then its statistics.
    private readonly (string Name, int CounterAt)[] entries;
    private readonly Range[] entriesOfVariable;

    private PanelMoments(DatasetIndex index)
    {
        this.index = index;
        plan = index.Settings;
        subsamples = plan.Economies == 1 ? Math.Min(MostSubsamples, plan.Agents / 2) : 0;

        List<(string, int)> all = [];
        entriesOfVariable = new Range[index.Panel.Length];
        foreach ((int i, string variable) in index.Panel.Index())
        {
            string[] statistics = index.Discrete.Contains(variable) ? CrossSection.Names[..1] : CrossSection.Names;
            int counterAt = all.Count;
            all.Add((Counter, counterAt));
            all.AddRange(statistics.Select(statistic => ($"panel_{statistic}_{variable}", counterAt)));
            entriesOfVariable[i] = counterAt..all.Count;
        }
        entries = [.. all];
    }

    public static IEnumerable<Moment> Measure(
        DatasetIndex index, Func<string, string> pathOf, Workers workers, Action<double> report)
    {
        if (index.Settings.Agents == 0) return [];
        PanelMoments panel = new(index);
        return panel.Estimate(panel.SumCrossSections(pathOf, workers, report));
    }

    // The jobs, and the order in which they are added up, are fixed, so that threads cannot change the rounding.
    private Jackknife SumCrossSections(Func<string, string> pathOf, Workers workers, Action<double> report)
    {
        Block[] blocks = plan.EconomyBlocks;
        long rowGroups = (plan.Dates + plan.DatesInPanelGroup - 1) / plan.DatesInPanelGroup, groupsDone = 0;
        int tasksInBlock = (int)Math.Min(MostTasksInBlock, rowGroups), tasks = blocks.Length * tasksInBlock;

        var byJob = new Jackknife[Math.Min(tasks, MostJobs)];
        using ThreadLocal<Reader> readers = new(() => new(this, pathOf));
        workers = workers with { Threads = Math.Clamp(MostAgentsInMemory / plan.Agents, 1, workers.Threads) };
        workers.ForEach(byJob.Length, (job, stop) =>
        {
            byJob[job] = NewSums();
            for (int task = (int)job; task < tasks; task += byJob.Length)
            {
                (int block, int firstGroup) = Math.DivRem(task, tasksInBlock);
                readers.Value!.Read(byJob[job], blocks[block], firstGroup, stride: tasksInBlock, groupDone: () =>
                {
                    stop.ThrowIfCancellationRequested();
                    report(Interlocked.Increment(ref groupsDone) / ((double)blocks.Length * rowGroups));
                });
            }
        });

        Jackknife total = NewSums();
        foreach (Jackknife sums in byJob) total.Add(sums);
        return total;
    }

    private IEnumerable<Moment> Estimate(Jackknife total)
    {
        List<(string Name, Func<double[], double> Of)> averages = [];
        for (int sample = 0; sample <= subsamples; sample++)
        {
            int first = sample * entries.Length;
            foreach ((int i, (string name, int counterAt)) in entries.Index())
                averages.Add((name, sums => sums[first + i] / sums[first + counterAt]));
        }

        Moment[] moments = [.. total.Estimate(averages)];
        IEnumerable<Moment> ofAll = plan.Economies > 1 ? moments : moments.Take(entries.Length).Select(WithAgentNoise);
        return ofAll.Where(moment => moment.Name != Counter);

        Moment WithAgentNoise(Moment moment, int entry)
        {
            double[] values =
                [.. Enumerable.Range(1, subsamples).Select(sample => moments[sample * entries.Length + entry].Value)];
            double mean = values.Sum() / subsamples;
            double variance = values.Sum(value => (value - mean) * (value - mean)) / (subsamples * (subsamples - 1.0));
            return moment with { StandardError = Math.Sqrt(moment.StandardError * moment.StandardError + variance) };
        }
    }

    // The entries of all agents come first, and then those of each subsample.
    private Jackknife NewSums()
    {
        bool random = plan.Economies > 1 || (index.AggregateRisk && plan.Dates > 1);
        return new(index, entries.Length * (1 + subsamples), random);
    }

    /// <summary>
    /// Joins the parts that hold one cross-section between them. It keeps one column of one row group in memory.
    /// </summary>
    private sealed class Reader(PanelMoments owner, Func<string, string> pathOf)
    {
        private readonly Plan plan = owner.plan;
        private readonly Block[] agentBlocks = owner.plan.AgentBlocks;
        private readonly CrossSection statistics = new();
        private double[] part = [], joined = [];

        public void Read(Jackknife sums, Block economies, int firstGroup, int stride, Action groupDone)
        {
            List<ParquetInput> files = [];
            try
            {
                foreach (Block agents in agentBlocks) files.Add(new(pathOf(DatasetIndex.PanelPart(economies, agents))));
                for (int group = firstGroup; group < files[0].RowGroups; group += stride)
                {
                    ReadGroup(sums, economies, group, files);
                    groupDone();
                }
            }
            finally
            {
                foreach (ParquetInput file in files) file.Dispose();
            }
        }

        // A row group holds its cross-sections in order of date, and then of economy.
        private void ReadGroup(Jackknife sums, Block economies, int group, List<ParquetInput> files)
        {
            int crossSections = files[0].Rows(group) / agentBlocks[0].Count, agents = plan.Agents;
            if (joined.Length < crossSections * agents)
            {
                part = new double[crossSections * agentBlocks.Max(block => block.Count)];
                joined = new double[crossSections * agents];
            }

            foreach ((int variable, string column) in owner.index.Panel.Index())
            {
                foreach ((Block block, ParquetInput file) in agentBlocks.Zip(files))
                {
                    file.Read(group, column, part);
                    for (int i = 0; i < crossSections; i++)
                        part.AsSpan(i * block.Count, block.Count).CopyTo(joined.AsSpan(i * agents + block.First));
                }
                for (int i = 0; i < crossSections; i++)
                {
                    int economy = economies.First + i % economies.Count;
                    long date = (long)group * plan.DatesInPanelGroup + i / economies.Count;
                    AddWithSubsamples(sums.Sums(economy, date), variable, joined.AsSpan(i * agents, agents));
                }
            }
        }

        private void AddWithSubsamples(double[] sums, int variable, ReadOnlySpan<double> values)
        {
            Range own = owner.entriesOfVariable[variable];
            Add(sums.AsSpan(own), values);
            for (int sample = 0; sample < owner.subsamples; sample++)
            {
                Span<double> ofSubsample = sums.AsSpan((sample + 1) * owner.entries.Length);
                Add(ofSubsample[own], values[FirstAgent(sample)..FirstAgent(sample + 1)]);
            }

            int FirstAgent(int sample) => (int)((long)sample * plan.Agents / owner.subsamples);
        }

        // Nulls are left out, and so is a cross-section that holds nothing else.
        private void Add(Span<double> sums, ReadOnlySpan<double> values)
        {
            if (values.Contains(double.NaN)) values = values.ToArray().Where(value => !double.IsNaN(value)).ToArray();
            if (values.IsEmpty) return;
            sums[0]++;
            statistics.AddTo(sums[1..], values);
        }
    }
}
