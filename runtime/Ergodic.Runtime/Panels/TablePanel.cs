namespace Ergodic.Runtime;

/// <summary>Agents who move through the tables that the step graph gives for their economy.</summary>
internal sealed class TablePanel : IPanel
{
    private readonly AgentLayout agents;
    private readonly Block block;
    private readonly GraphRun economies;
    private readonly RandomKey switchKey;
    private readonly StepQueue queue;

    // By economy, then block of agents. Each block has room of its own to read observables in.
    private readonly Cohort[][] cohorts;
    private readonly AgentTables[] scratchTables;

    public TablePanel(
        AgentLayout agents, Plan plan, Start start, Block block, Block[] agentBlocks, GraphRun economies, int threads)
    {
        this.agents = agents;
        this.block = block;
        this.economies = economies;
        switchKey = new(plan.Seed, Purpose.AgentSwitch);
        RandomKey startKey = new(plan.Seed, Purpose.AgentStart);
        GridIndex grid = new(agents.Grid);
        queue = new(() => new(grid, agents.Types), threads, runsAhead: block.Count == 1);
        scratchTables = [.. agentBlocks.Select(_ => new AgentTables(grid, agents.Types))];
        cohorts = [.. Enumerable.Range(0, block.Count).Select(_ => new Cohort[agentBlocks.Length])];
        new Workers(threads).ForEach(agentBlocks.Length, (part, _) =>
        {
            (int first, int count) = (agentBlocks[part].First, agentBlocks[part].Count);
            for (int row = 0; row < block.Count; row++)
                cohorts[row][part] = new(first, count, start.Population!, startKey[block.First + row]);
        });
    }

    public void Evaluate(long step, bool records)
    {
        if (records) queue.Flush();
    }

    public void Record(IColumnSink writer, int part, int row, double t)
    {
        (Cohort cohort, AgentTables scratch) = (cohorts[row][part], scratchTables[part]);
        int count = cohort.Count;
        cohort.States[..count].CopyTo(writer.Next<double>(agents.State, count));
        cohort.Types[..count].CopyTo(writer.Next<int>(agents.Type, count));
        foreach (string name in agents.Observables)
        {
            Span<double> table = scratch.Chords(economies[Ports.Table(name), row]);
            AgentKernel.Observe(cohort, scratch.Grid, table, writer.Next<double>(name, count));
        }
        if (agents.Switches is not { } record) return;

        Span<double?> counts = writer.Next<double?>(record.Count, count);
        Span<double?> marks = writer.Next<double?>(record.Mark, count);
        for (int i = 0; i < count; i++)
        {
            counts[i] = t > 0 ? cohort.Switches[i] : null;
            marks[i] = t > 0 && cohort.Switches[i] > 0 ? cohort.Marks[i] : null;
        }
        Array.Clear(cohort.Switches);
    }

    public void Advance(long step)
    {
        for (int row = 0; row < block.Count; row++)
        {
            queue.Next.Load(economies, row, agents.Switches);
            queue.Add(cohorts[row], switchKey[block.First + row][step]);
        }
    }

    public void Dispose()
    {
    }
}
