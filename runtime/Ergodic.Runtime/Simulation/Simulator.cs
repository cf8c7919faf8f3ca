using System.Text;

namespace Ergodic.Runtime;

/// <summary>Monte Carlo simulation of economies and their agents, written to Parquet files.</summary>
/// <remarks>
/// <code>
/// 1. Cut the economies, and the agents of each, into blocks that depend on the settings alone (Plan).
/// 2. Give each job one block of economies and some blocks of their agents, and run the jobs on all cores.
/// 3. A job steps its economies with step.onnx, moves its agents, and writes its own parts (SimulationJob).
/// 4. Take the moments from the parts, and commit the dataset once it is whole.
/// </code>
/// Draws are counter-based (<see cref="RandomKey"/>), so neither threads nor shards change a number.
/// </remarks>
internal static class Simulator
{
    // The share of the progress that simulating and writing take; the moments take the rest.
    private const double WritingShare = 0.8;

    public static Dataset Run(
        Bundle bundle, string path, SimulationSettings settings,
        IProgress<double>? progress, CancellationToken cancellation)
    {
        (DatasetIndex index, Start start) = Prepare(bundle, settings);
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        using OutputFolder folder = OutputFolder.Claim(path, DatasetIndex.Layout);
        Capacity.RequireDisk(index, path);
        Capacity.RequireMemoryToSimulate(index, workers.Threads);
        Capacity.RequireMemoryToMeasure(index);

        DomainReport domain = WriteParts(bundle, index, start, folder, workers, Shard.Whole, ReportWriting);
        index = index with
        {
            Domain = domain,
            Warnings = PathWarnings.Of(bundle.Manifest, index.Settings, start, domain).Messages(),
            Files = index.HashParts(folder.Staged, workers),
        };
        return Publish(index, folder, workers, ReportMeasuring);

        void ReportWriting(double share) => progress?.Report(WritingShare * share);
        void ReportMeasuring(double share) => progress?.Report(WritingShare + (1 - WritingShare) * share);
    }

    /// <summary>Checks the settings, and describes the dataset that they would give.</summary>
    public static (DatasetIndex Index, Start Start) Prepare(Bundle bundle, SimulationSettings settings)
    {
        Plan plan = Plan.For(settings, bundle.Manifest);
        Start start = new(bundle, settings.Start, settings.Set);
        bool aggregateRisk = !plan.NoShocks && ShocksMatter(bundle, start);
        return (DatasetIndex.For(bundle, plan, aggregateRisk), start);
    }

    /// <summary>Stages the parts that fall to a shard.</summary>
    public static DomainReport WriteParts(
        Bundle bundle, DatasetIndex index, Start start, OutputFolder folder, Workers workers, Shard shard,
        Action<double> report)
    {
        Plan plan = index.Settings;
        JobShare[] jobs = [.. Jobs(plan, bundle.Manifest, workers.Threads, shard)];
        IReadOnlyDictionary<string, string> metadata = index.Metadata();
        DomainCounter domain = new(bundle.Manifest);
        double totalSteps = jobs.Length * (plan.Steps + 1.0);
        long stepsDone = 0;
        workers.ForEach(jobs.Length, (number, stop) => RunJob(jobs[number], stop));
        return domain.Report();

        void RunJob(JobShare share, CancellationToken stop)
        {
            (Block economies, Block[] agents, bool writesAggregates) = share;
            int team = Team(workers.Threads, jobs.Length, agents);
            bool hasSpareThreads = 2L * jobs.Length * team <= workers.Threads;
            List<PartWriter> writers = [];
            try
            {
                PartWriter[] panel = [.. agents.Select(OpenPanelPart)];
                PartWriter? aggregates = writesAggregates ? OpenAggregatePart() : null;
                using SimulationJob job = new(bundle, plan, start, economies, agents, team);
                job.Run(aggregates, panel, stepped: () =>
                {
                    stop.ThrowIfCancellationRequested();
                    report(Interlocked.Increment(ref stepsDone) / totalSteps);
                });
                new Workers(team).ForEach(writers.Count, (i, _) => writers[(int)i].Finish());

                // Several jobs may follow the same economies, whose steps count once.
                if (writesAggregates)
                    lock (domain) domain.Add(job.Domain);
            }
            finally
            {
                foreach (PartWriter writer in writers) writer.Dispose();
            }

            PartWriter OpenPanelPart(Block part) => Open(
                DatasetIndex.PanelPart(economies, part),
                index.PanelColumns(),
                rowsInGroup: plan.DatesInPanelGroup * economies.Count * part.Count);

            PartWriter OpenAggregatePart() => Open(
                DatasetIndex.AggregatePart(economies),
                index.AggregateColumns(),
                rowsInGroup: plan.DatesInAggregateGroup * economies.Count);

            PartWriter Open(string name, IEnumerable<(string, Type)> columns, int rowsInGroup)
            {
                writers.Add(new(folder.Staged(name), columns, rowsInGroup, metadata, overlap: hasSpareThreads));
                return writers[^1];
            }
        }
    }

    /// <summary>Takes the moments of the staged parts, and commits the dataset.</summary>
    public static Dataset Publish(DatasetIndex index, OutputFolder folder, Workers workers, Action<double> report)
    {
        IReadOnlyList<Moment> moments = DatasetMoments.Measure(index, folder.Staged, workers, report);
        folder.Write(DatasetIndex.MomentsFile, DatasetMoments.ToParquet(index, moments));
        folder.Write(DatasetIndex.Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(index)));
        workers.Cancellation.ThrowIfCancellationRequested();
        folder.Commit();
        return new(folder.Root, index, moments);
    }

    /// <summary>
    /// The blocks of agents that each job takes, of one block of economies. Each job repeats those economies' path, so
    /// the jobs are as few as memory allows and as keep every thread busy to the end.
    /// </summary>
    public static Block[][] AgentShares(Plan plan, Manifest manifest, int threads, int shards = 1)
    {
        Block[] agents = plan.AgentBlocks;
        if (agents.Length == 0) return [[]];
        int economyBlocks = plan.EconomyBlocks.Length;
        long jobs = economyBlocks * (long)DivideUp(agents.Length, Capacity.MostAgentBlocksInJob);

        // Agents in tables can keep a team of threads busy in one job. Otherwise each thread needs as many jobs.
        bool teamsFillThreads = manifest.Agents is not null && shards == 1 && threads % jobs == 0;
        long allThreads = (long)threads * shards;
        if (!teamsFillThreads) jobs = DivideUp(jobs, allThreads) * allThreads;
        return [.. agents.Chunk(DivideUp(agents.Length, jobs / economyBlocks))];
    }

    /// <summary>The threads that one of some jobs may use.</summary>
    public static int Team(int threads, int jobs, Block[] agents) =>
        Math.Max(Math.Min(threads / jobs, agents.Length), 1);

    private static IEnumerable<JobShare> Jobs(Plan plan, Manifest manifest, int threads, Shard shard)
    {
        Block[][] shares = AgentShares(plan, manifest, threads, shard.Count);
        Func<Block, int, bool> owns = plan.Ownership(shard);
        foreach (Block economies in plan.EconomyBlocks)
        {
            foreach ((int number, Block[] share) in shares.Index())
            {
                Block[] agents = [.. share.Where(part => owns(economies, part.Index))];
                bool writesAggregates = number == 0 && owns(economies, 0);
                if (writesAggregates || agents.Length > 0) yield return new(economies, agents, writesAggregates);
            }
        }
    }

    // A model whose volatility is zero still takes shocks, but its aggregates have no Monte Carlo error. This compares
    // one step without shocks to one with a unit of every Brownian shock, and with every jump.
    private static bool ShocksMatter(Bundle bundle, Start start)
    {
        const int Calm = 0, Shocked = 1;
        const double DrawThatJumps = 1e-9, Rounding = 1e-12;
        Manifest manifest = bundle.Manifest;
        if (manifest.Individuals is not null) return false;

        using Economies pair = new(bundle, 2);
        pair.Step.Fill(start.State);
        pair.Draw(Calm, null);
        foreach ((int i, Shock shock) in manifest.Shocks.Index())
            pair.Step[Ports.Shocks, Shocked][i] = shock.Kind == ShockKind.Brownian ? 1 : DrawThatJumps;
        pair.Evaluate(manifest.Step);

        foreach (string next in manifest.States.Select(Ports.Next))
        {
            ReadOnlySpan<double> calm = pair.Step[next, Calm], shocked = pair.Step[next, Shocked];
            for (int i = 0; i < calm.Length; i++)
                if (Math.Abs(calm[i] - shocked[i]) > Rounding) return true;
        }
        return false;
    }

    private static int DivideUp(long count, long size) => (int)((count + size - 1) / size);

    /// <summary>What one job simulates. Of the jobs with the same economies, one writes their aggregates.</summary>
    private sealed record JobShare(Block Economies, Block[] Agents, bool WritesAggregates);
}
