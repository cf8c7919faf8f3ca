namespace Ergodic.Runtime;

/// <summary>Individuals whom the step graph moves itself, one to a row, each with shocks of its own.</summary>
internal sealed class GraphPanel : IPanel
{
    // Rows in one run of the graph, so that its intermediate values stay in cache.
    private const int BatchSize = 512;

    private readonly Manifest manifest;
    private readonly Plan plan;

    // By block of agents, then economy, then batch.
    private readonly Batch[][][] batches;

    public GraphPanel(Bundle bundle, Plan plan, Start start, Block block, Block[] agentBlocks)
    {
        (manifest, this.plan) = (bundle.Manifest, plan);
        using GraphRun stationary = new(bundle[BundleFiles.Start], BatchSize);
        IEnumerable<int> economies = Enumerable.Range(block.First, block.Count);
        batches = [.. agentBlocks.Select(part => economies.Select(economy => Batches(economy, part)).ToArray())];

        Batch[] Batches(int economy, Block part) =>
            [.. Enumerable.Range(part.First, part.Count).Chunk(BatchSize).Select(agents => Begin(economy, agents))];

        // Draws agents from the stationary distribution. States that the user set or sampled take its place.
        Batch Begin(int economy, int[] agents)
        {
            RandomKey key = new RandomKey(plan.Seed, Purpose.AgentStart)[economy];
            for (int row = 0; row < agents.Length; row++)
            {
                Span<double> draws = stationary[Ports.Draws, row];
                for (int i = 0; i < draws.Length; i++) draws[i] = key[agents[row]][i].Uniform;
            }
            stationary.Run();

            Economies own = new(bundle, agents.Length);
            own.Step.Fill(start.State);
            for (int row = 0; row < agents.Length; row++)
            {
                foreach (string state in stationary.Outputs.Except(plan.Set.Keys))
                    own.Step[state][row] = stationary[state][row];
                start.Individuals?.Draw(key[agents[row]][0].Uniform, own.Step, row);
            }
            return new(own, economy, agents[0]);
        }
    }

    private IEnumerable<Batch> All => batches.SelectMany(part => part.SelectMany(economy => economy));

    public void Evaluate(long step, bool records)
    {
        foreach ((Economies agents, int economy, int first) in All)
        {
            agents.DrawAgents(first, new RandomKey(plan.Seed, Purpose.AgentSwitch)[economy][step]);
            agents.Evaluate(plan.Dt);
        }
    }

    public void Record(IColumnSink writer, int part, int row, double t)
    {
        Batch[] own = batches[part][row];
        int count = own.Sum(batch => batch.Agents.Step.Batch);
        foreach (string name in manifest.Individuals!.Observables)
        {
            foreach (Batch batch in own)
            {
                (double[] values, int at) = (batch.Agents.Step[name], batch.First - own[0].First);
                if (!manifest.Individuals.Counts.Contains(name)) values.CopyTo(writer.Next<double>(name, count)[at..]);
                else Array.ConvertAll(values, value => (int)value).CopyTo(writer.Next<int>(name, count)[at..]);
            }
        }
    }

    public void Advance(long step)
    {
        foreach (Batch batch in All) batch.Agents.Advance();
    }

    public void Dispose()
    {
        foreach (Batch batch in All) batch.Agents.Dispose();
    }

    private sealed record Batch(Economies Agents, int Economy, int First);
}
