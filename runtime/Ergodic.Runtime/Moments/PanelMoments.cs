namespace Ergodic.Runtime;

/// <summary>The statistics of each cross-section of the panel, averaged over dates and economies.</summary>
internal sealed class PanelMoments
{
    // The row groups of a block of economies are shared out among this many jobs at most.
    private const int MostLanes = 8;

    // A lone economy's agents are also cut into sections, since their luck lasts too long for spans of time to reveal it.
    private const int Sections = 8;

    // Each thread holds a whole cross-section, so huge ones get fewer threads.
    private const int MostAgentsInMemory = 12_000_000;

    private readonly DatasetIndex index;
    private readonly Plan plan;

    // Each variable's place among the sums: its count of cross-sections, which has no name, and then its statistics.
    private readonly Range[] places;
    private readonly (string Name, int Count)[] names;
    private readonly int sections;

    private PanelMoments(DatasetIndex index)
    {
        (this.index, plan) = (index, index.Settings);
        List<(string, int)> all = [];
        places = [.. index.Panel.Select(variable =>
        {
            string[] statistics = index.Discrete.Contains(variable) ? CrossSection.Names[..1] : CrossSection.Names;
            int count = all.Count;
            all.AddRange([("", count), .. statistics.Select(statistic => ($"panel_{statistic}_{variable}", count))]);
            return count..all.Count;
        })];
        names = [.. all];
        sections = plan.Economies == 1 ? Math.Min(Sections, plan.Agents / 2) : 0;
    }

    public static IEnumerable<Moment> Measure(
        DatasetIndex index, Func<string, string> pathOf, Workers workers, Action<double> report) =>
        index.Settings.Agents == 0 ? [] : new PanelMoments(index).Measure(pathOf, workers, report);

    private IEnumerable<Moment> Measure(Func<string, string> pathOf, Workers workers, Action<double> report)
    {
        Block[] blocks = plan.EconomyBlocks;
        long rowGroups = (plan.Dates + plan.DatesInPanelGroup - 1) / plan.DatesInPanelGroup, done = 0;
        int lanes = (int)Math.Min(MostLanes, rowGroups);

        // Jobs and the order in which they are added up are fixed, so that threads cannot change the rounding.
        var results = new Jackknife[Math.Min(blocks.Length * lanes, 64)];
        using ThreadLocal<Reader> readers = new(() => new(this));
        workers = workers with { Threads = Math.Clamp(MostAgentsInMemory / plan.Agents, 1, workers.Threads) };
        workers.ForEach(results.Length, (job, stop) =>
        {
            results[job] = NewSums();
            for (long task = job; task < blocks.Length * lanes; task += results.Length)
            {
                readers.Value!.Read(results[job], blocks[task / lanes], (int)(task % lanes), lanes, pathOf, () =>
                {
                    stop.ThrowIfCancellationRequested();
                    report(Interlocked.Increment(ref done) / ((double)blocks.Length * rowGroups));
                });
            }
        });
        Jackknife total = NewSums();
        foreach (Jackknife result in results) total.Add(result);

        Moment[] means = [.. total.Estimate(
            from section in Enumerable.Range(0, 1 + sections)
            from entry in names.Index()
            let first = section * names.Length
            select (entry.Item.Name,
                (Func<double[], double>)(sums => sums[first + entry.Index] / sums[first + entry.Item.Count])))];
        return (plan.Economies > 1 ? means : means.Take(names.Length).Select(WithAgentNoise)).Where(moment => moment.Name != "");

        Moment WithAgentNoise(Moment moment, int i)
        {
            double[] values = [.. Enumerable.Range(1, sections).Select(section => means[section * names.Length + i].Value)];
            double mean = values.Sum() / sections;
            double variance = values.Sum(value => (value - mean) * (value - mean)) / (sections * (sections - 1.0));
            return moment with { StandardError = Math.Sqrt(moment.StandardError * moment.StandardError + variance) };
        }
    }

    // The sums of the statistics of all agents, then of each section.
    private Jackknife NewSums() =>
        new(index, names.Length * (1 + sections), random: plan.Economies > 1 || (index.AggregateRisk && plan.Dates > 1));

    /// <summary>
    /// Joins the parts that hold one cross-section between them. It keeps one column of one row group in memory.
    /// </summary>
    private sealed class Reader(PanelMoments owner)
    {
        private readonly Plan plan = owner.plan;
        private readonly CrossSection statistics = new();
        private double[] part = [], joined = [];

        public void Read(Jackknife sums, Block economies, int lane, int lanes, Func<string, string> pathOf, Action groupDone)
        {
            Block[] parts = plan.AgentBlocks;
            List<ParquetInput> files = [];
            try
            {
                foreach (Block agents in parts) files.Add(new(pathOf(DatasetIndex.PanelPart(economies, agents))));
                for (int group = lane; group < files[0].RowGroups; group += lanes)
                {
                    ReadGroup(sums, economies, group, parts, files);
                    groupDone();
                }
            }
            finally
            {
                foreach (ParquetInput file in files) file.Dispose();
            }
        }

        private void ReadGroup(Jackknife sums, Block economies, int group, Block[] parts, List<ParquetInput> files)
        {
            int count = files[0].Rows(group) / parts[0].Count, agents = plan.Agents, width = owner.names.Length;
            if (joined.Length < count * agents)
            {
                part = new double[count * parts.Max(block => block.Count)];
                joined = new double[count * agents];
            }

            for (int variable = 0; variable < owner.places.Length; variable++)
            {
                foreach ((Block block, ParquetInput file) in parts.Zip(files))
                {
                    file.Read(group, owner.index.Panel[variable], part);
                    for (int i = 0; i < count; i++)
                        part.AsSpan(i * block.Count, block.Count).CopyTo(joined.AsSpan(i * agents + block.First));
                }
                for (int i = 0; i < count; i++)
                {
                    double[] target = sums.Sums(
                        economies.First + i % economies.Count, (long)group * plan.DatesInPanelGroup + i / economies.Count);
                    ReadOnlySpan<double> values = joined.AsSpan(i * agents, agents);
                    Add(target.AsSpan(owner.places[variable]), values);
                    for (int section = 0; section < owner.sections; section++)
                    {
                        Add(
                            target.AsSpan((section + 1) * width)[owner.places[variable]],
                            values[Edge(section)..Edge(section + 1)]);
                    }
                }
            }

            int Edge(int section) => (int)((long)section * agents / owner.sections);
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
