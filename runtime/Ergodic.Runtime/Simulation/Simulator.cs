using System.Text;

namespace Ergodic.Runtime;

/// <summary>Cuts a simulation into jobs, runs them on all cores, and publishes the dataset once it is whole.</summary>
internal static class Simulator
{
    /// <summary>Bounds a job's memory, however many agents there are.</summary>
    public const int MostAgentBlocksInJob = 16;

    // The share of the progress that simulating and writing take; the moments take the rest.
    private const double WritingShare = 0.8;

    public static Dataset Run(
        Bundle bundle, string path, SimulationSettings settings, IProgress<double>? progress, CancellationToken cancellation)
    {
        (DatasetIndex index, Start start) = Prepare(bundle, settings);
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        using OutputFolder folder = OutputFolder.Claim(path, DatasetIndex.Layout);
        Capacity.RequireDisk(index, path);
        Capacity.RequireMemoryToSimulate(index, workers.Threads);
        Capacity.RequireMemoryToMeasure(index);

        DomainReport domain =
            WriteParts(bundle, index, start, folder, workers, Shard.Whole, share => progress?.Report(WritingShare * share));
        string[] warnings = PathWarnings.Of(bundle.Manifest, index.Settings, start, domain).Warnings();
        index = index with { Domain = domain, Warnings = warnings, Files = index.HashParts(folder.Staged, workers) };
        return Publish(index, folder, workers, share => progress?.Report(WritingShare + (1 - WritingShare) * share));
    }

    /// <summary>Checks the settings, and describes the dataset that they would give.</summary>
    public static (DatasetIndex Index, Start Start) Prepare(Bundle bundle, SimulationSettings settings)
    {
        Plan plan = Plan.For(settings, bundle.Manifest);
        Start start = new(bundle, settings.Start, settings.Set);
        return (DatasetIndex.For(bundle, plan, !plan.NoShocks && ShocksMatter(bundle, start)), start);
    }

    /// <summary>Takes the moments of the staged parts, and commits the dataset.</summary>
    public static Dataset Publish(DatasetIndex index, OutputFolder folder, Workers workers, Action<double> report)
    {
        IReadOnlyList<Moment> moments = Dataset.Measure(index, folder.Staged, workers, report);
        folder.Write(DatasetIndex.MomentsFile, Dataset.MomentsFile(index, moments));
        folder.Write(DatasetIndex.Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(index)));
        workers.Cancellation.ThrowIfCancellationRequested();
        folder.Commit();
        return new(folder.Root, index, moments);
    }

    /// <summary>
    /// The agent blocks that each job takes of a block of economies. Each job repeats those economies' path, so the jobs are as
    /// few as memory allows and as keep every thread busy to the end. Agents in tables can keep several busy in one job.
    /// </summary>
    public static Block[][] AgentShares(Plan plan, Manifest manifest, int threads, int shards = 1)
    {
        (int economies, Block[] agents) = (plan.EconomyBlocks.Length, plan.AgentBlocks);
        long jobs = economies * (long)Ceiling(agents.Length, MostAgentBlocksInJob), all = (long)threads * shards;
        if (manifest.Agents is null || shards > 1 || jobs == 0 || threads % jobs != 0) jobs = Ceiling(jobs, all) * all;
        return agents.Length == 0 ? [[]] : [.. agents.Chunk(Ceiling(agents.Length, jobs / economies))];
    }

    /// <summary>The threads that one of some jobs may use.</summary>
    public static int Team(int threads, int jobs, Block[] agents) => Math.Max(Math.Min(threads / jobs, agents.Length), 1);

    /// <summary>Stages the parts that fall to a shard.</summary>
    public static DomainReport WriteParts(
        Bundle bundle, DatasetIndex index, Start start, OutputFolder folder, Workers workers, Shard shard, Action<double> report)
    {
        Plan plan = index.Settings;
        Block[][] shares = AgentShares(plan, bundle.Manifest, workers.Threads, shard.Count);
        Func<Block, int, bool> owns = plan.Ownership(shard);
        (Block Economies, Block[] Agents, bool Leads)[] jobs = [..
            from economies in plan.EconomyBlocks
            from share in shares.Index()
            let agents = share.Item.Where(part => owns(economies, part.Index)).ToArray()
            let leads = share.Index == 0 && owns(economies, 0)
            where leads || agents.Length > 0
            select (economies, agents, leads)];
        DomainCounter domain = new(bundle.Manifest);
        IReadOnlyDictionary<string, string> metadata = index.Metadata();
        long done = 0;
        double steps = jobs.Length * (plan.Steps + 1.0);
        workers.ForEach(jobs.Length, (number, stop) =>
        {
            (Block economies, Block[] agents, bool leads) = jobs[number];
            (List<PartWriter> writers, int team) = ([], Team(workers.Threads, jobs.Length, agents));
            bool overlap = 2L * jobs.Length * team <= workers.Threads;
            try
            {
                foreach (Block part in agents)
                {
                    Open(
                        DatasetIndex.PanelPart(economies, part), index.PanelColumns(),
                        plan.DatesInPanelGroup * economies.Count * part.Count);
                }
                if (leads)
                {
                    Open(
                        DatasetIndex.AggregatePart(economies), index.AggregateColumns(),
                        plan.DatesInAggregateGroup * economies.Count);
                }

                using SimulationJob job = new(bundle, plan, start, economies, agents, team);
                job.Run(leads ? writers[^1] : null, [.. writers.Take(agents.Length)], () =>
                {
                    stop.ThrowIfCancellationRequested();
                    report(Interlocked.Increment(ref done) / steps);
                });
                new Workers(team).ForEach(writers.Count, (i, _) => writers[(int)i].Finish());
                if (leads)
                    lock (domain) domain.Add(job.Domain);
            }
            finally
            {
                foreach (PartWriter writer in writers) writer.Dispose();
            }

            void Open(string name, IEnumerable<(string, Type)> columns, int rows) =>
                writers.Add(new(folder.Staged(name), columns, rows, metadata, overlap));
        });
        return domain.Report();
    }

    // A model whose volatility is zero still takes shocks. Its aggregates then have no Monte Carlo error.
    private static bool ShocksMatter(Bundle bundle, Start start)
    {
        if (bundle.Manifest.Individuals is not null) return false;
        using Economies pair = new(bundle, 2);
        pair.Step.Fill(start.State);
        pair.Draw(0, null);
        pair.Step[Ports.Shocks, 1].Fill(1e-9);
        for (int i = 0; i < bundle.Manifest.Shocks.Count; i++)
            if (bundle.Manifest.Shocks[i].Kind == ShockKind.Brownian) pair.Step[Ports.Shocks, 1][i] = 1;
        pair.Evaluate(bundle.Manifest.Step);
        return bundle.Manifest.States.Select(Ports.Next).Any(next =>
            pair.Step[next, 0].ToArray().Zip(pair.Step[next, 1].ToArray()).Any(x => Math.Abs(x.First - x.Second) > 1e-12));
    }

    private static int Ceiling(long count, long size) => (int)((count + size - 1) / size);
}
