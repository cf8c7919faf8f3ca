namespace Ergodic.Runtime;

/// <summary>Agents who move through the tables that the step graph gives for their economy.</summary>
internal sealed class TablePanel(AgentLayout agents, Plan plan, Start start, Block block, Block[] agentBlocks, GraphRun economies)
    : IPanel
{
    // A large panel pushes the step graph out of the cache, and the graph the panel. So such a panel lets its economy run some
    // steps ahead, and then catches up a block of agents at a time.
    private const int StepsAhead = 16;

    private readonly (AgentTables Tables, RandomKey Key)[] steps = [..
        from grid in Enumerable.Repeat(new GridIndex(agents.Grid), block.Count == 1 ? StepsAhead : 1)
        select (new AgentTables(grid, agents.Types), default(RandomKey))];

    private readonly RandomKey switches = new(plan.Seed, Purpose.AgentSwitch);

    private readonly Cohort[][] cohorts = [.. agentBlocks.Select(part => Enumerable.Range(block.First, block.Count).Select(
        economy => new Cohort(part.First, part.Count, start.Population!, new RandomKey(plan.Seed, Purpose.AgentStart)[economy]))
        .ToArray())];

    private int behind;

    public void Evaluate(long step)
    {
    }

    public void Record(IColumnSink writer, int part, int row, double t)
    {
        CatchUp(row);
        Cohort cohort = cohorts[part][row];
        (int count, AgentTables tables) = (cohort.Count, steps[0].Tables);
        cohort.States[..count].CopyTo(writer.Next<double>(agents.State, count));
        cohort.Types[..count].CopyTo(writer.Next<int>(agents.Type, count));
        foreach (string name in agents.Observables)
        {
            AgentKernel.Observe(
                cohort, tables.Grid, tables.Chords(economies[Ports.Table(name), row]), writer.Next<double>(name, count));
        }
        if (agents.Switches is not { } record) return;

        Span<double?> counts = writer.Next<double?>(record.Count, count), marks = writer.Next<double?>(record.Mark, count);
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
            steps[behind].Tables.Load(economies, row, agents.Switches);
            steps[behind++].Key = switches[block.First + row][step];
            if (behind == steps.Length) CatchUp(row);
        }
    }

    public void Dispose()
    {
    }

    private void CatchUp(int row)
    {
        foreach (Cohort[] part in cohorts) AgentKernel.Steps(part[row], steps.AsSpan(0, behind));
        behind = 0;
    }
}
