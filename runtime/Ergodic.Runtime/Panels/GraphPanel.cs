namespace Ergodic.Runtime;

/// <summary>Individuals whom the step graph moves itself, one to a row, each with shocks of its own.</summary>
internal sealed class GraphPanel : IPanel
{
    // Rows in one run of the graph, so that its intermediate values stay in cache.
    private const int Chunk = 512;

    private readonly Manifest manifest;
    private readonly Plan plan;

    // By block of agents, then economy.
    private readonly Group[][][] groups;

    public GraphPanel(Bundle bundle, Plan plan, Start start, Block block, Block[] agentBlocks)
    {
        (manifest, this.plan) = (bundle.Manifest, plan);
        using GraphRun stationary = new(bundle[BundleFiles.Start], Chunk);
        groups = [.. agentBlocks.Select(part => Enumerable.Range(block.First, block.Count).Select(economy =>
            Enumerable.Range(part.First, part.Count).Chunk(Chunk).Select(agents => Begin(economy, agents)).ToArray()).ToArray())];

        Group Begin(int economy, int[] agents)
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
                foreach (string state in stationary.Outputs.Except(plan.Set.Keys)) own.Step[state][row] = stationary[state][row];
                start.Individuals?.Draw(key[agents[row]][0].Uniform, own.Step, row);
            }
            return new(own, economy, agents[0]);
        }
    }

    private IEnumerable<Group> All => groups.SelectMany(part => part.SelectMany(economy => economy));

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
        Group[] own = groups[part][row];
        int count = own.Sum(group => group.Agents.Step.Batch);
        foreach (string name in manifest.Individuals!.Observables)
        {
            foreach (Group group in own)
            {
                (double[] values, int at) = (group.Agents.Step[name], group.First - own[0].First);
                if (!manifest.Individuals.Counts.Contains(name)) values.CopyTo(writer.Next<double>(name, count)[at..]);
                else Array.ConvertAll(values, value => (int)value).CopyTo(writer.Next<int>(name, count)[at..]);
            }
        }
    }

    public void Advance(long step)
    {
        foreach (Group group in All) group.Agents.Advance();
    }

    public void Dispose()
    {
        foreach (Group group in All) group.Agents.Dispose();
    }

    private sealed record Group(Economies Agents, int Economy, int First);
}
